//! The crossfade that hides a jump in a delay time.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16};
use velour_core::contract::{LANES, RampWeights, Smoothers, smoothstep};

/// From 0 at the start of `span` to 1 at its end.
#[inline(always)]
fn progress_at(span: &Range<u64>, position: u64) -> f32 {
    let done = position.saturating_sub(span.start);
    smoothstep(done as i64 as f32 / (span.end - span.start) as i64 as f32)
}

/// The same for a vector of frames from `position` on.
#[inline(always)]
pub fn progress<S: Simd>(simd: S, span: &Range<u64>, position: u64) -> f32x16<S> {
    let mut shares = [0.0; LANES];
    for (share, position) in shares.iter_mut().zip(position..) {
        *share = progress_at(span, position);
    }
    f32x16::load_array_ref(simd, &shares)
}

/// [`Smoothers::weights`] for settings other than times, which ramp during a jump.
#[inline(always)]
pub fn weights(smoothers: &Smoothers, position: u64, frame: usize) -> RampWeights {
    match smoothers.jump() {
        Some(span) => RampWeights((1.0 - progress_at(&span, position + frame as u64)).into(), 0.0),
        None => smoothers.weights(position, frame),
    }
}
