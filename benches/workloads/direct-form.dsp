// direct-form.vel for Faust.
import("stdfaust.lib");
process(x) = (0.02 * x + 0.04 * x' + 0.02 * x'') : + ~ (_ <: 1.56 * _ - 0.64 * mem);
