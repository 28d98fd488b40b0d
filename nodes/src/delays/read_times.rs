//! The delay times of a ramping read head, for each frame of a chunk.

use std::ops::RangeInclusive;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16, i32x16};
use velour_core::contract::{LANES, MAX_FRAMES};

use super::gather::LaneReads;

/// A vector can start at any frame.
pub const PADDED_FRAMES: usize = MAX_FRAMES + LANES;

/// Each frame's time in samples, as a whole number and a fraction from 0 to 1.
#[repr(align(64))]
pub struct ReadTimes {
    ages: [i32; PADDED_FRAMES],
    fractions: [f32; PADDED_FRAMES],
    pub frames: usize,
}

impl ReadTimes {
    pub fn new() -> Self {
        Self { ages: [0; _], fractions: [0.0; _], frames: 0 }
    }

    /// Sets a vector of them from `frame` on to `whole` plus these `offsets`.
    #[inline(always)]
    pub fn set<S: Simd>(&mut self, frame: usize, whole: i32, offsets: f32x16<S>) {
        let steps = offsets.floor();
        (steps.to_int::<i32x16<S>>() + whole).store_slice(&mut self.ages[frame..][..LANES]);
        (offsets - steps).store_slice(&mut self.fractions[frame..][..LANES]);
    }

    /// Ends them after `frames`, at least one. Lanes past that repeat the last time.
    #[inline(always)]
    pub fn finish(&mut self, frames: usize) {
        let (age, fraction) = (self.ages[frames - 1], self.fractions[frames - 1]);
        self.ages[frames..][..LANES].fill(age);
        self.fractions[frames..][..LANES].fill(fraction);
        self.frames = frames;
    }

    /// The whole parts of a vector of them.
    #[inline(always)]
    pub fn ages<S: Simd>(&self, simd: S, frame: usize) -> i32x16<S> {
        i32x16::from_slice(simd, &self.ages[frame..][..LANES])
    }

    /// From the least whole part to the greatest.
    #[inline(always)]
    pub fn age_range<S: Simd>(&self, simd: S) -> RangeInclusive<i32> {
        let (mut least, mut most) = (self.ages(simd, 0), self.ages(simd, 0));
        for frame in (LANES..self.frames).step_by(LANES) {
            let ages = self.ages(simd, frame);
            (least, most) = (least.min(ages), most.max(ages));
        }
        least.reduce_min()..=most.reduce_max()
    }

    /// A vector of them plus `shift`, as whole samples that are at least `youngest`, and the rest.
    #[inline(always)]
    pub fn split<S: Simd>(
        &self,
        simd: S,
        frame: usize,
        shift: f32,
        youngest: usize,
    ) -> (LaneReads<S>, f32x16<S>) {
        let ages = self.ages(simd, frame);
        let rest = f32x16::from_slice(simd, &self.fractions[frame..][..LANES]) + shift;
        let steps = (ages + rest.floor().to_int::<i32x16<S>>()).max(youngest as i32);
        let lanes = LANES.min(self.frames - frame);
        let reads = LaneReads { first_frame: frame, lanes, whole: 0, steps };
        (reads, rest - (steps - ages).to_float::<f32x16<S>>())
    }
}
