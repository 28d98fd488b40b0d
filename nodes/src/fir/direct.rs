//! Direct-form FIR filtering: a contiguous input history, and the SIMD loops that read it.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16};
use velour_core::contract::{AlignedBuffer, LANES, MAX_FRAMES};

/// The latest samples of one channel, never wrapped.
pub struct History {
    samples: AlignedBuffer,
    kept: usize,
    end: usize,
}

impl History {
    /// Keeps `kept` samples from before the latest [`Self::push`].
    pub fn new(kept: usize) -> Self {
        let kept = kept.next_multiple_of(LANES);
        Self { samples: AlignedBuffer::new(2 * kept + 4 * MAX_FRAMES), kept, end: kept }
    }

    pub fn push(&mut self, input: &[f32]) {
        if self.end + input.len() + LANES > self.samples.len() {
            self.samples.copy_within(self.end - self.kept..self.end, 0);
            self.end = self.kept;
        }
        self.samples[self.end..][..input.len()].copy_from_slice(input);
        self.end += input.len();
    }

    /// The latest `count` samples, and then at least a vector of no use.
    #[inline(always)]
    pub fn latest(&self, count: usize) -> &[f32] {
        &self.samples[self.end - count..]
    }

    pub fn clear(&mut self) {
        self.samples.fill(0.0);
    }

    /// Takes as much of `old` as both keep.
    pub fn inherit(&mut self, old: &Self) {
        let count = self.kept.min(old.kept);
        self.samples[self.end - count..self.end].copy_from_slice(&old.latest(count)[..count]);
    }
}

/// Sixteen outputs: lane i is Σ `reversed_taps[k] · samples[i + k]`.
#[inline(always)]
pub fn filter<S: Simd>(simd: S, reversed_taps: &[[f32; 4]], samples: &[f32]) -> f32x16<S> {
    // Four running sums hide the latency of the multiply-add.
    let mut sums = [f32x16::splat(simd, 0.0); 4];
    for (group, taps) in reversed_taps.iter().enumerate() {
        let samples = &samples[4 * group..][..LANES + 3];
        for tap in 0..4 {
            sums[tap] =
                f32x16::from_slice(simd, &samples[tap..][..LANES]).mul_add(taps[tap], sums[tap]);
        }
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}

/// One output: Σ `reversed_taps[k] · samples[k]`.
#[inline(always)]
pub fn dot<S: Simd>(simd: S, reversed_taps: &[[f32; LANES]], samples: &[f32]) -> f32 {
    let mut sum = f32x16::splat(simd, 0.0);
    for (taps, samples) in reversed_taps.iter().zip(samples.as_chunks().0) {
        sum =
            f32x16::load_array_ref(simd, taps).mul_add(f32x16::load_array_ref(simd, samples), sum);
    }
    sum.reduce_sum()
}

/// `taps` padded with zeros to whole groups, last tap first.
pub fn reversed<const GROUP: usize>(taps: &[f64]) -> Vec<[f32; GROUP]> {
    let mut padded: Vec<f32> = taps.iter().map(|&tap| tap as f32).collect();
    padded.resize(taps.len().max(1).next_multiple_of(GROUP), 0.0);
    padded.reverse();
    padded.as_chunks().0.to_vec()
}
