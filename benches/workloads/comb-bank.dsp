// comb-bank.vel for Faust.
import("stdfaust.lib");
process = _ <: par(i, 24, (+ : @(4 + 9 * i)) ~ *(0.8)) :> mem;
