// waveguide.vel for Faust.
import("stdfaust.lib");
allpass(g) = fi.tf1(0 - g, 1, 0 - g);
tuned = @(25) : allpass(0.3 / 2.3);
process = (+ : tuned) ~ (*(0.9) : fi.pole(0.1) : allpass(0.3) : allpass(0.3) : *(0.98)) : mem;
