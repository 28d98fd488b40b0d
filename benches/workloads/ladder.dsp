// ladder.vel for Faust.
import("stdfaust.lib");
g = 1 - exp(-2 * ma.PI * 2000 / 48000);
stage(x) = step ~ _ with { step(before) = before + g * (ma.tanh(x) - ma.tanh(before)); };
process = (+ : seq(i, 4, stage)) ~ *(-3);
