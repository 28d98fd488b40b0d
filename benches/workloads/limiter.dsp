// limiter.vel for Faust.
import("stdfaust.lib");
follow(x) = step ~ _ with {
    step(y) = y + (abs(x) - y) * select2(abs(x) >= y, 1 - exp(-1 / 2400), 1 - exp(-1 / 48));
};
process(x) = (4 * x / (1 + 3 * follow)) ~ _;
