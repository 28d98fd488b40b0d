//! Smooths a delay's time at a control rate, since a sudden change of its speed would be a click.
//!
//! The time is sampled at fixed positions, averaged, and joined by a cubic B-spline. That is an FIR
//! filter, so it catches up exactly, and after a known number of frames.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16};
use velour_core::rate::SampleRate;

/// The frames of one polynomial. Blocks start at multiples of this.
pub const BLOCK: usize = 32;
/// The knots are at least this far apart, unless a block is longer.
const MIN_KNOT_SPACING_S: f64 = 0.00066;
/// The gain in a loop follows the time's slope, so the time has to be smoother for it not to click.
const LOOP_AVERAGES: usize = 6;

#[derive(Clone, Copy)]
pub struct Smoothing {
    /// The blocks from one knot to the next, a power of two.
    blocks: u32,
    /// How many two-point averages come before the spline.
    averages: usize,
}

impl Smoothing {
    pub fn new(rate: SampleRate, is_in_loop: bool) -> Self {
        let blocks = MIN_KNOT_SPACING_S * rate.hertz() / BLOCK as f64;
        // Their spread grows with the root of their number.
        let averages = (LOOP_AVERAGES as f64 * blocks.min(1.0).powi(2)).ceil() as usize;
        Self {
            blocks: blocks.log2().round().max(0.0).exp2() as u32,
            averages: if is_in_loop { averages } else { 0 },
        }
    }

    /// The knots after which a constant input is the output.
    pub fn length(self) -> u32 {
        self.averages as u32 + 4
    }

    /// Which of the blocks between two knots starts at `position`.
    #[inline(always)]
    pub fn block_at(self, position: u64) -> u32 {
        (position / BLOCK as u64) as u32 & (self.blocks - 1)
    }
}

/// One setting's history.
#[derive(Clone, Copy)]
pub struct Spline {
    averages: [f64; LOOP_AVERAGES],
    /// Oldest first.
    knots: [f64; 4],
}

impl Spline {
    pub fn constant(value: f64) -> Self {
        Self { averages: [value; _], knots: [value; _] }
    }

    #[inline(always)]
    pub fn push(&mut self, mut value: f64, smoothing: Smoothing) {
        if smoothing.averages == 0 {
            self.averages = [value; _];
        }
        for earlier in self.averages.iter_mut().take(smoothing.averages) {
            value = 0.5 * (value + std::mem::replace(earlier, value));
        }
        self.knots = [self.knots[1], self.knots[2], self.knots[3], value];
    }

    /// Its polynomial over one of the blocks after the latest knot.
    #[inline(always)]
    pub fn segment(&self, block: u32, smoothing: Smoothing) -> Segment {
        let [a, b, c, d] = self.knots;
        let (first, second, third) = (b - a, c - b, d - c);
        let (mut slope, mut curve) = (0.5 * (first + second), 0.5 * (second - first));
        let jerk = (third - second - (second - first)) * (1.0 / 6.0);
        let (mut start, mut step) = (b + curve * (1.0 / 3.0), 1.0 / BLOCK as f64);
        if smoothing.blocks > 1 {
            let x = f64::from(block) / f64::from(smoothing.blocks);
            start += x * (slope + x * (curve + x * jerk));
            slope += x * (2.0 * curve + 3.0 * x * jerk);
            curve += 3.0 * x * jerk;
            step /= f64::from(smoothing.blocks);
        }
        // A line is far shorter than 2³¹, and signed conversions are faster.
        let whole = start as i32;
        let offset = start - f64::from(whole);
        let terms = [offset, slope * step, curve * step * step, jerk * step * step * step];
        Segment { whole, terms: terms.map(|term| term as f32) }
    }
}

/// A number of samples: `whole` plus a cubic in the frames since its block's start. Only that is in
/// f32, so a long delay loses no precision.
#[derive(Clone, Copy, Default)]
pub struct Segment {
    pub whole: i32,
    terms: [f32; 4],
}

impl Segment {
    #[inline(always)]
    pub fn at(&self, frame: f32) -> f64 {
        let [offset, slope, curve, jerk] = self.terms;
        f64::from(self.whole) + f64::from(offset + frame * (slope + frame * (curve + frame * jerk)))
    }

    /// Without `whole`.
    #[inline(always)]
    pub fn offsets<S: Simd>(&self, frames: f32x16<S>) -> f32x16<S> {
        let [offset, slope, curve, jerk] = self.terms;
        frames.mul_add(jerk, curve).mul_add(frames, slope).mul_add(frames, offset)
    }

    /// In samples per sample.
    #[inline(always)]
    pub fn slopes<S: Simd>(&self, frames: f32x16<S>) -> f32x16<S> {
        let [_, slope, curve, jerk] = self.terms;
        frames.mul_add(3.0 * jerk, 2.0 * curve).mul_add(frames, slope)
    }

    /// No slope in the block is below this.
    #[inline(always)]
    pub fn min_slope(&self) -> f32 {
        let ([_, slope, curve, jerk], frames) = (self.terms, BLOCK as f32);
        slope - frames * (2.0 * curve.abs() + 3.0 * frames * jerk.abs())
    }
}
