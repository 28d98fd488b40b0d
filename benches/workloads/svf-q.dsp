// svf-q.vel for Faust.
import("stdfaust.lib");
g = tan(ma.PI * 1000 / 48000);
k = 1 / 60;
process(x) = step ~ (_, _) : !, !, _ with {
    step(s1, s2) = g * hp + bp, g * bp + lp, lp with {
        hp = (x - (k + g) * s1 - s2) / (1 + g * (k + g));
        bp = g * hp + s1;
        lp = g * bp + s2;
    };
};
