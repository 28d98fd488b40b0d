//! The built-in values.

use std::f64::consts::PI;

use velour_core::data::{Dimension, Quantity};

use crate::target::{BEAT, REFERENCE_RATE};

pub(crate) const AUTO: &str = "auto";
const SAMPLE_RATE: &str = "sample_rate";

/// Its name, its help, and its value if that is the same in every patch.
pub(crate) type BuiltInValue = (&'static str, &'static str, Option<Quantity>);

pub static CONSTANTS: [BuiltInValue; 7] = [
    (
        AUTO,
        "The device's round trip from output to input, which `velour play` measures for a scale bridge. Elsewhere it is 0smp.",
        None,
    ),
    (
        BEAT,
        "The time of one beat: 500 ms, unless `--tempo`, OSC's `/tempo` or a host says otherwise. It moves as a param does.",
        None,
    ),
    (
        "inf",
        "A decay time with no loss, for `absorb` and what is built on it.",
        Some(Quantity::seconds(f64::INFINITY)),
    ),
    ("pi", "The number π.", Some(Quantity::number(PI))),
    (
        REFERENCE_RATE,
        "The sample rate whose level and colour a patch keeps at every other. It is 48 kHz, unless the patch pins its `rate`.",
        None,
    ),
    (SAMPLE_RATE, "The patch's rate, a frequency.", None),
    (
        "speed_of_sound",
        "343 m/s, which turns lengths into times.",
        Some(Quantity::new(343.0, Dimension::SPEED)),
    ),
];
