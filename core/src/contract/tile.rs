//! Tiles: up to eight vectors of one channel, which the interpreter processes at a time.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16};

use super::simd::LANES;

/// The most frames in a tile.
pub(crate) const TILE: usize = 8 * LANES;
/// A tile is a power of two of vectors, so it can reach this far past the end of a chunk.
pub(crate) const OVERRUN: usize = TILE / 2;

/// `N` vectors. A narrow start cannot overflow, which saves a check.
#[inline(always)]
pub(crate) fn span<const N: usize>(start: u32) -> Range<usize> {
    start as usize..start as usize + N * LANES
}

#[inline(always)]
pub(crate) fn store<S: Simd, const N: usize>(
    vectors: &[f32x16<S>; N],
    samples: &mut [f32],
    start: u32,
) {
    let samples = &mut samples[span::<N>(start)];
    for index in 0..N {
        vectors[index].store_slice(&mut samples[index * LANES..][..LANES]);
    }
}
