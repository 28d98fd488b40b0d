// phaser.vel for Faust.
import("stdfaust.lib");
stage(g) = fi.tf1(0 - g, 1, 0 - g);
process(x) = (x + (x : (+ : seq(i, 8, stage(0.9 - 0.05 * i))) ~ *(0.6))) / 2;
