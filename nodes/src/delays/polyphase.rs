//! A windowed sinc at any fraction of a sample, from a table of phases.

use std::sync::LazyLock;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16};
use velour_core::circuit::GLIDING_REACH;
use velour_core::contract::{LANES, Line};

use super::interpolation::sinc_taps;

/// A straight line between two of so many fractions errs by −98 dB.
const PHASES: usize = 256;

/// Oldest tap first.
type Phase = [[f32; LANES]; 2 * GLIDING_REACH / LANES];

/// Flat up to 0.45 of the rate, so that a tail keeps its treble through many trips.
static TABLE: LazyLock<Vec<Phase>> = LazyLock::new(|| {
    let row = |phase: usize| {
        let mut taps = Phase::default();
        sinc_taps(phase as f64 / PHASES as f64, taps.as_flattened_mut());
        taps
    };
    (0..=PHASES).map(row).collect()
});

#[derive(Clone, Copy)]
pub struct Polyphase(&'static [Phase]);

impl Polyphase {
    pub fn new() -> Self {
        Self(&TABLE)
    }

    /// The line at an age of `time` samples, which must leave room for [`GLIDING_REACH`].
    #[inline(always)]
    pub fn read<S: Simd>(self, simd: S, line: Line<'_>, frame: usize, time: f64) -> f32 {
        // A line is far shorter than 2³¹, and signed conversions are quicker.
        let (whole, fraction) = (time as i32 as usize, (time - f64::from(time as i32)) as f32);
        if fraction == 0.0 {
            return line.window(frame, whole)[0];
        }
        let position = fraction * PHASES as f32;
        let phase = (position as usize).min(PHASES - 1);
        let samples = line.window(frame, whole + GLIDING_REACH).as_chunks().0;
        let mut sum = f32x16::splat(simd, 0.0);
        for ((below, above), samples) in self.0[phase].iter().zip(&self.0[phase + 1]).zip(samples) {
            let (below, above) =
                (f32x16::load_array_ref(simd, below), f32x16::load_array_ref(simd, above));
            let taps = (above - below).mul_add(position - phase as f32, below);
            sum = taps.mul_add(f32x16::load_array_ref(simd, samples), sum);
        }
        sum.reduce_sum()
    }
}
