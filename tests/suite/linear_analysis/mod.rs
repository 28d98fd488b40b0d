//! Frequency response, stability, modes and cost. `python/tests/test_linear.py` has the comparisons
//! with NumPy.

mod commands;
mod modes;
mod response;
mod stability;

use velour_linear::LinearSystem;

use crate::support::*;

fn system(statements: &str) -> LinearSystem {
    velour_runtime::linear::system(&compile(&mono(statements))).unwrap()
}

/// One of each kind of part, in and out of loops. All have died away after 30,000 samples.
const CIRCUITS: [&str; 13] = [
    "wet = dry -> allpass(100smp, 0.7) -> allpass(37smp, -0.7) -> lowpass(1kHz) -> delay(20ms)",
    "wet = dry -> delay(10.3smp, interp: \"cubic\") - dry -> taps([3smp, 90smp], [0.3, -0.7])",
    "wet = (dry + 0.9 * wet) -> delay(100.4smp, interp: \"allpass\") -> onepole(0.2)",
    "wet = (dry - 0.8 * wet) -> delay(60.5smp, interp: \"sinc\") -> highpass(200Hz)",
    "wet = (dry + 0.8 * wet) -> allpass(13smp, 0.7) -> allpass(37smp, -0.6) -> delay(151smp)",
    "wet = (dry + 0.05 * wet) -> delay(200smp) -> velvet(10ms, 1kHz)",
    "wet = dry -> resonators([900Hz, 5kHz], 20ms, [0.3, -0.2]) -> tube(0.5m, 2cm)",
    "wet = dry -> comb(100smp, 0.5) + dry -> comb(100smp, 0.5) -> delay(3smp)",
    // The next two have a pole that is repeated in parallel.
    "use std.reverb\nwet = dry -> fdn(primes(8, 1ms, 4ms), 150ms, hadamard(8)) -> sum()",
    "use std.reverb\nwet = (dry -> fdn(primes(6, 1ms, 4ms), 150ms))[2]",
    "use std.reverb\nwet = (dry -> fdn(primes(4, 2ms, 5ms), {200Hz: 0.2s, 8kHz: 60ms}))[0]",
    // These have singular feedback matrices.
    "l = (dry + 0.2 * (l -> sum())) -> delay([101, 173, 257, 331] * 1smp)\nwet = l[1]",
    "l = (dry + l -> mix([[1, 1, 1], [1, 1, 1], [1, 1, 1]] / 5)) -> delay([11, 73, 57] * 1smp)
        -> lowpass(5kHz)\nwet = l[1]",
];
