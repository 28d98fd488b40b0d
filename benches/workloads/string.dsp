// string.vel for Faust. Its `~` is the step in time.
import("stdfaust.lib");
n = 50;
courant = 0.9;
loss = 0.001;
// Each point gets its left neighbour, itself and its right neighbour. Those past the ends are 0.
stencil = route(n, 3 * n, par(i, n, (i + 1, 3 * i), (i + 1, 3 * i + 2), (i + 1, 3 * i + 4)));
point(x, left, now, right) =
    (2 * (1 - courant ^ 2) * now + courant ^ 2 * (left + right) - (1 - loss) * now') / (1 + loss) + x;
process(x) = (stencil : par(i, n, point(x * (i == 11)))) ~ si.bus(n) : ba.selector(36, n);
