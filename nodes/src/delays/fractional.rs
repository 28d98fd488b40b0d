//! The interpolators that read a delay line between its samples, at a fraction that can be new for
//! each sample. Samples are given oldest first, and `x` is how much older than `newer` the time is.

use std::sync::{LazyLock, OnceLock};

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16};
use velour_core::circuit::MAX_SINC_RADIUS;
use velour_core::contract::{LANES, Line};

use super::interpolation::{SINC_RADIUS, sinc_taps};
use crate::samples::Samples;

#[inline(always)]
pub fn linear<V: Samples>([older, newer]: [V; 2], x: V) -> V {
    (older - newer).fused(x, newer)
}

/// Third-order Lagrange interpolation, in Farrow's form.
#[inline(always)]
pub fn cubic<V: Samples>(samples: [V; 4], x: V) -> V {
    let [oldest, older, newer, newest] = samples;
    let curve = (older + newest).fused(x.constant(0.5), -newer);
    let jerk = (oldest - newest).fused(x.constant(1.0 / 6.0), (newer - older) * 0.5);
    let slope = older - newer - curve - jerk;
    jerk.fused(x, curve).fused(x, slope).fused(x, newer)
}

/// Thiran's first-order allpass for a delay of `x` + 0.5, which keeps its pole far from Nyquist.
/// It gives c and u of y[n] = u − c y[n−1].
#[inline(always)]
pub fn allpass<V: Samples>([older, newer]: [V; 2], x: V) -> [V; 2] {
    let coefficient = (-x + 0.5) / (x + 1.5);
    [coefficient, coefficient.fused(newer, older)]
}

/// A polyphase table of a windowed sinc, with linear interpolation between its `PHASES` fractions.
pub struct PolyphaseSinc<const VECTORS: usize, const PHASES: usize>(Vec<[[f32; LANES]; VECTORS]>);

/// For `interp: "sinc"`. Interpolating between its phases errs by −110 dB.
pub type ShortSinc = PolyphaseSinc<{ 2 * SINC_RADIUS / LANES }, 512>;
/// Flat up to 0.45 of the sample rate, so that a tail keeps its treble through many trips round a
/// loop. Interpolating between its phases errs by −98 dB.
pub type LongSinc = PolyphaseSinc<{ 2 * MAX_SINC_RADIUS / LANES }, 256>;

impl<const VECTORS: usize, const PHASES: usize> PolyphaseSinc<VECTORS, PHASES> {
    /// With `half` taps on each side, and then zeros.
    fn new(half: usize) -> Self {
        let row = |phase: usize| {
            let mut taps = [[0.0; LANES]; VECTORS];
            sinc_taps(phase as f64 / PHASES as f64, &mut taps.as_flattened_mut()[..2 * half]);
            taps
        };
        Self((0..=PHASES).map(row).collect())
    }

    #[inline(always)]
    pub fn interpolate<S: Simd>(&self, simd: S, samples: &[f32], x: f32) -> f32 {
        let position = x * PHASES as f32;
        let phase = (position as usize).min(PHASES - 1);
        let (rows, mut sum) =
            (self.0[phase].iter().zip(&self.0[phase + 1]), f32x16::splat(simd, 0.0));
        for ((below, above), samples) in rows.zip(samples.as_chunks().0) {
            let ends = [f32x16::load_array_ref(simd, above), f32x16::load_array_ref(simd, below)];
            let taps = linear(ends, f32x16::splat(simd, position - phase as f32));
            sum = taps.mul_add(f32x16::load_array_ref(simd, samples), sum);
        }
        sum.reduce_sum()
    }
}

impl ShortSinc {
    /// The first call for each `half` allocates.
    pub fn shared(half: usize) -> &'static Self {
        static TABLES: [OnceLock<ShortSinc>; SINC_RADIUS + 1] = [const { OnceLock::new() }; _];
        TABLES[half].get_or_init(|| Self::new(half))
    }
}

impl LongSinc {
    /// The first call allocates.
    pub fn shared() -> &'static Self {
        static TABLE: LazyLock<LongSinc> = LazyLock::new(|| LongSinc::new(MAX_SINC_RADIUS));
        &TABLE
    }

    /// The line at an age of `time` samples, which must leave room for [`MAX_SINC_RADIUS`].
    #[inline(always)]
    pub fn read<S: Simd>(&self, simd: S, line: Line<'_>, frame: usize, time: f64) -> f32 {
        // A line is far shorter than 2³¹, and signed conversions are faster.
        let (whole, fraction) = (time as i32 as usize, (time - f64::from(time as i32)) as f32);
        if fraction == 0.0 {
            return line.window(frame, whole)[0];
        }
        self.interpolate(simd, line.window(frame, whole + MAX_SINC_RADIUS), fraction)
    }
}
