// filter-bank.vel for Faust.
import("stdfaust.lib");
process = _ <: par(i, 32, fi.tf2(0.01, 0, -0.01, -1.98 * cos(0.02 + 0.05 * i), 0.9801)) :> _;
