// strings.vel for Faust. Its `~` holds one sample of each line.
import("stdfaust.lib");
tuned(i) = @(38 + 17 * i) : fi.tf1(-0.3 / 2.3, 1, -0.3 / 2.3);
string(i) = (+ : tuned(i)) ~ (*(0.9) : fi.pole(0.1) : *(0.98));
process = _ <: par(i, 12, string(i)) :> mem;
