//! The first taps of a filter, which are summed directly so that there is no latency.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x8};

use crate::fir::direct;

/// Four rows of eight taps.
const GROUP: usize = 32;

pub struct Head(Vec<[f32; GROUP]>);

impl Head {
    pub fn new(taps: &[f64]) -> Self {
        Self(direct::reversed(taps))
    }

    /// How many samples before an output's own it reads.
    #[inline(always)]
    pub fn reach(&self) -> usize {
        self.0.len() * GROUP - 1
    }

    /// Adds `N` vectors of output to `outputs`. `samples` start [`Self::reach`] before the first.
    /// The order of the sums does not depend on `N`.
    #[inline(always)]
    pub fn add_to<S: Simd, const N: usize>(
        &self,
        simd: S,
        samples: &[f32],
        outputs: &mut [f32x8<S>; N],
    ) {
        // Two sums for each vector hide the latency of the multiply-add.
        let mut sums = [[f32x8::splat(simd, 0.0); N]; 2];
        for (group, taps) in self.0.iter().enumerate() {
            let samples = &samples[GROUP * group..][..GROUP + 8 * N];
            for column in [0, 2, 4, 6] {
                add_column(simd, &taps[column..], &samples[column..], &mut sums[0]);
                add_column(simd, &taps[column + 1..], &samples[column + 1..], &mut sums[1]);
            }
        }
        for (index, output) in outputs.iter_mut().enumerate() {
            *output += sums[0][index] + sums[1][index];
        }
    }
}

/// Taps that are eight apart read the same vectors for neighbouring outputs, which halves the loads.
#[inline(always)]
fn add_column<S: Simd, const N: usize>(
    simd: S,
    taps: &[f32],
    samples: &[f32],
    sums: &mut [f32x8<S>; N],
) {
    for row in 0..GROUP / 8 {
        for (index, sum) in sums.iter_mut().enumerate() {
            let samples = f32x8::from_slice(simd, &samples[8 * (row + index)..][..8]);
            *sum = samples.mul_add(taps[8 * row], *sum);
        }
    }
}
