// onepole.vel for Faust.
import("stdfaust.lib");
process = *(0.1) : + ~ *(0.9);
