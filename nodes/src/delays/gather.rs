//! Gathers the samples around a different delay time for each lane of a vector.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16, i32x16, u8x64};
use velour_core::contract::{LANES, Line, lanes_of};

/// Samples that can be found by a frame and their age at it.
pub trait SampleWindow<'a>: Copy {
    /// At least two vectors of them from there on, oldest first.
    fn window(self, frame: usize, age: isize) -> &'a [f32];
}

impl<'a> SampleWindow<'a> for Line<'a> {
    #[inline(always)]
    fn window(self, frame: usize, age: isize) -> &'a [f32] {
        Line::window(self, frame, age as usize)
    }
}

/// Whether one register holds a whole vector.
pub const fn is_wide<S: Simd>() -> bool {
    lanes_of::<S>() == LANES
}

/// Where each lane of one vector reads: at an age of `whole` plus its step. Only the first `lanes`
/// count.
#[derive(Clone, Copy)]
pub struct LaneReads<S: Simd> {
    pub first_frame: usize,
    pub lanes: usize,
    pub whole: isize,
    pub steps: i32x16<S>,
}

impl<S: Simd> LaneReads<S> {
    /// The samples from `older` before a lane's whole delay onwards.
    #[inline(always)]
    pub fn window<'a>(&self, line: impl SampleWindow<'a>, lane: usize, older: usize) -> &'a [f32] {
        let age = self.whole + self.steps[lane] as isize + older as isize;
        line.window(self.first_frame + lane, age)
    }

    /// `N` neighbouring samples for each lane, oldest first.
    #[inline(always)]
    pub fn gather<'a, const N: usize>(
        &self,
        simd: S,
        line: impl SampleWindow<'a>,
        older: usize,
    ) -> [f32x16<S>; N] {
        let mut vectors = [f32x16::splat(simd, 0.0); N];
        // Slow modulation keeps one whole delay for many samples, and those lie side by side.
        let is_first = self.steps.simd_eq(self.steps[0]);
        if is_first.all_true() {
            let samples = self.window(line, 0, older);
            for index in 0..N {
                vectors[index] = f32x16::from_slice(simd, &samples[index..][..LANES]);
            }
            return vectors;
        }
        let last = self.steps[self.lanes - 1];
        if (is_first | self.steps.simd_eq(last)).all_true() {
            let earlier = self.window(line, 0, older);
            let later = line.window(self.first_frame, self.whole + last as isize + older as isize);
            for index in 0..N {
                let first = f32x16::from_slice(simd, &earlier[index..][..LANES]);
                vectors[index] =
                    is_first.select(first, f32x16::from_slice(simd, &later[index..][..LANES]));
            }
            return vectors;
        }
        // Filling the vectors lane by lane would keep them out of registers in the other cases too.
        let mut gathered = [[0.0; LANES]; N];
        for lane in 0..self.lanes {
            for (samples, &sample) in gathered.iter_mut().zip(self.window(line, lane, older)) {
                samples[lane] = sample;
            }
        }
        for index in 0..N {
            vectors[index] = f32x16::load_array_ref(simd, &gathered[index]);
        }
        vectors
    }

    /// The same where the whole delay changes often. Wide registers can permute two vectors at once.
    #[inline(always)]
    pub fn gather_moving<'a, const N: usize>(
        &self,
        simd: S,
        line: impl SampleWindow<'a>,
        older: usize,
    ) -> [f32x16<S>; N] {
        const NEXT_SAMPLE: i32 = i32::from_ne_bytes([4; 4]);
        let places = i32x16::from_fn(simd, |lane| lane as i32) - self.steps + self.steps[0];
        let are_close = places.simd_ge(0) & places.simd_le((2 * LANES - N) as i32);
        if !is_wide::<S>() || !are_close.all_true() {
            return self.gather(simd, line, older);
        }
        let samples = self.window(line, 0, older);
        let first = f32x16::from_slice(simd, &samples[..LANES]);
        let second = f32x16::from_slice(simd, &samples[LANES..][..LANES]);
        let mut bytes = places * NEXT_SAMPLE + i32::from_ne_bytes([0, 1, 2, 3]);
        let mut vectors = [first; N];
        for vector in &mut vectors {
            *vector = first.concat_swizzle_dyn(second, bytes.bitcast::<u8x64<S>>());
            bytes += NEXT_SAMPLE;
        }
        vectors
    }
}
