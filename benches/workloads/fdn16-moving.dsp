// fdn16-moving.vel for Faust. Each gain is smoothed after its power is taken, which is the quick
// way: with `decay : si.smoo`, the sixteen powers would be taken for every sample.
import("stdfaust.lib");
N = 16;
decay = hslider("decay", 2, 0.3, 10, 0.001);
damping = hslider("damping", 0.3, 0, 0.9, 0.001) : si.smoo;
mix = hslider("mix", 0.5, 0, 1, 0.001) : si.smoo;
length(i) = ba.take(i + 1, (1009, 1123, 1249, 1381, 1523, 1669, 1811, 1973,
                            2129, 2293, 2459, 2633, 2803, 2999, 3187, 3373));
gain(i) = pow(10, -3 * length(i) / (decay * ma.SR)) : si.smoo;
line(i) = @(length(i) - 1) : fi.tf2(0.93, -1.80, 0.872, -1.935, 0.937) : si.smooth(damping) : *(gain(i));
reverb = _ <: si.bus(N) : (ro.interleave(N, 2) : par(i, N, + : line(i))) ~ (ro.hadamard(N) : par(i, N, *(0.25))) :> mem, mem;
process(dry) = dry : reverb : par(i, 2, *(mix) + dry * (1 - mix));
