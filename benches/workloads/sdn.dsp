// sdn.vel for Faust. Its `~` holds one sample of each line.
import("stdfaust.lib");
wall(k) = k % 6;
origin(k) = (wall(k) + int(k / 6) + 1) % 6;
reverse(k) = 6 * (4 - int(k / 6)) + origin(k);
length(k) = int(14 + 6 * wall(k) * origin(k) + 9 * abs(wall(k) - origin(k)) + 5 * (wall(k) + origin(k) - 1));
travel = route(30, 30, par(k, 30, (reverse(k) + 1, k + 1))) : par(k, 30, @(length(k) - 1));
pressure(x) = si.bus(30) :> par(i, 6, *(0.4) + x);
leaving(x) = si.bus(30) <: (pressure(x) <: si.bus(30)), par(k, 30, *(-1))
    :> par(k, 30, *(0.85) : fi.pole(0.15) : *(0.95));
process(x) = (si.bus(30) <: leaving(x), pressure(x)) ~ travel : si.block(30), (si.bus(6) :> _);
