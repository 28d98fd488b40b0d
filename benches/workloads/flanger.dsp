// flanger.vel for Faust.
import("stdfaust.lib");
// The cheapest oscillator that does not drift. It is a sample ahead, as is a line inside `~`.
sine(hz) = step ~ (_, _) : _, ! with {
    turn = 2 * sin(ma.PI * hz / 48000);
    step(s, last) = next, c - turn * next
    with { c = last + (1 - 1') * cos(ma.PI * hz / 48000); next = s + turn * c; };
};
moving(x) = at(0) + (time - whole) * (at(1) - at(0)) with {
    time = 49 + 47 * sine(0.3);
    whole = int(time) : min(97) : max(0);
    at(k) = x @ (whole + k);
};
process = (+ : moving) ~ *(0.7) : mem;
