// fdn8-short.vel for Faust. Its `~` holds one sample of each loop, so the lines are one shorter.
import("stdfaust.lib");
N = 8;
line(i) = @(ba.take(i + 1, (10, 13, 17, 19, 23, 29, 37, 40)) - 1) : *(0.8) : fi.pole(0.2) : *(0.97);
process = _ <: si.bus(N) : (ro.interleave(N, 2) : par(i, N, + : line(i))) ~ (ro.hadamard(N) : par(i, N, /(sqrt(N)))) :> mem, mem;
