// fdn8-mod.vel for Faust.
import("stdfaust.lib");
// The cheapest oscillator that does not drift. It is a sample ahead, as is a line inside `~`.
sine(hz) = step ~ (_, _) : _, ! with {
    turn = 2 * sin(ma.PI * hz / 48000);
    step(s, last) = next, c - turn * next
    with { c = last + (1 - 1') * cos(ma.PI * hz / 48000); next = s + turn * c; };
};
length(i) = ba.take(i + 1, (23, 29, 37, 47, 59, 71, 89, 101));
moving(i, x) = at(0) + (offset - whole) * (at(1) - at(0)) with {
    offset = 13 + 12 * sine(0.5 + 0.11 * i);
    whole = int(offset) : min(26) : max(0);
    at(k) = x @ (length(i) - 14 + whole + k);
};
line(i) = moving(i) : *(0.8) : fi.pole(0.2) : *(0.9);
process = _ <: si.bus(8) : (ro.interleave(8, 2) : par(i, 8, + : line(i))) ~ (ro.hadamard(8) : par(i, 8, /(sqrt(8)))) :> mem, mem;
