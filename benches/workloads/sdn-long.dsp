// sdn-long.vel for Faust. Its `~` holds one sample of each line.
import("stdfaust.lib");
reverse(k) = 5 * ((int(k / 5) + k % 5 + 1) % 6) + 4 - k % 5;
wall = si.bus(5) <: (si.bus(5) :> *(0.4) <: si.bus(5)), par(i, 5, *(-1)) :> si.bus(5);
travel = route(30, 30, par(k, 30, (reverse(k) + 1, k + 1))) : par(k, 30, @(400 + 59 * k));
leaving(x) = par(k, 30, +(0.5 * x)) : par(i, 6, wall) : par(k, 30, *(0.85) : fi.pole(0.15) : *(0.9));
process(x) = (leaving(x) : travel) ~ si.bus(30) :> mem;
