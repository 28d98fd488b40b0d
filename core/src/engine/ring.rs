//! The memory of one delay line.

use fearless_simd::{Simd, f32x16, prelude::*};

use super::{AlignedBuffer, LANES};
use crate::reload::smoothstep;
use crate::schedule::MAX_FRAMES;

/// The samples that can be read in one piece from anywhere in a ring.
pub(super) const WINDOW: usize = 64;

/// A circular buffer whose start is mirrored after its end, so that no window wraps.
#[derive(Debug)]
pub(crate) struct Ring {
    samples: AlignedBuffer,
    capacity: usize,
    /// Where the next sample goes.
    cursor: usize,
}

impl Ring {
    /// A ring from which samples up to `longest` old can be read, even after a whole chunk is written.
    /// Between chunks it holds `spare` more.
    pub fn new(longest: usize, spare: usize) -> Self {
        let capacity = Self::capacity(longest + spare.saturating_sub(MAX_FRAMES));
        Self { samples: AlignedBuffer::new(capacity + WINDOW), capacity, cursor: 0 }
    }

    pub fn bytes(longest: usize) -> usize {
        (Self::capacity(longest) + WINDOW) * size_of::<f32>()
    }

    /// The last vector of a write overruns, and spoils the oldest `LANES` samples.
    fn capacity(longest: usize) -> usize {
        (longest + MAX_FRAMES + LANES).next_multiple_of(LANES)
    }

    /// Fills a new ring with the latest samples of `old`. If those do not reach back to `longest`,
    /// the oldest `ramp` of them are faded in.
    pub fn inherit(&mut self, old: &Self, longest: usize, ramp: usize) {
        let count = self.capacity.min(old.capacity) - LANES;
        let start = old.index(-(count as isize));
        let (first, second) = self.samples[..count].split_at_mut(count.min(old.capacity - start));
        first.copy_from_slice(&old.samples[start..][..first.len()]);
        second.copy_from_slice(&old.samples[..second.len()]);
        if count < longest {
            for (index, sample) in self.samples[..ramp].iter_mut().enumerate() {
                *sample *= smoothstep(index as f32 / ramp as f32);
            }
        }
        self.samples.copy_within(..WINDOW, self.capacity);
        self.cursor = count;
    }

    pub fn clear(&mut self) {
        self.samples.fill(0.0);
    }

    /// The samples from `offset` on, where −1 is the latest one written.
    #[inline(always)]
    pub fn window(&self, offset: isize) -> &[f32; WINDOW] {
        let window = self.samples[self.index(offset)..].first_chunk();
        window.expect("the mirror makes every window whole")
    }

    #[inline(always)]
    pub fn sample(&self, offset: isize) -> f32 {
        self.samples[self.index(offset)]
    }

    /// Copies the samples from `offset` on.
    #[inline(always)]
    pub fn read<S: Simd>(&self, simd: S, offset: isize, output: &mut [[f32; LANES]]) {
        let start = self.index(offset);
        let before_wrap = (self.capacity - start).div_ceil(LANES).min(output.len());
        let (first, second) = output.split_at_mut(before_wrap);
        copy(simd, self.samples[start..].as_chunks().0, first);
        if !second.is_empty() {
            copy(
                simd,
                self.samples[start + before_wrap * LANES - self.capacity..].as_chunks().0,
                second,
            );
        }
    }

    /// Appends the first `frames` samples of `input`.
    #[inline(always)]
    pub fn write<S: Simd>(&mut self, simd: S, input: &[[f32; LANES]], frames: usize) {
        let (start, capacity) = (self.cursor, self.capacity);
        let samples = &mut *self.samples;
        let wraps = start + input.len() * LANES > capacity;
        if wraps {
            let (first, second) =
                input.as_flattened()[..frames].split_at(frames.min(capacity - start));
            samples[start..][..first.len()].copy_from_slice(first);
            samples[..second.len()].copy_from_slice(second);
        } else {
            copy(simd, input, samples[start..].as_chunks_mut().0);
        }
        if wraps || start < WINDOW {
            samples.copy_within(..WINDOW, capacity);
        }
        self.cursor = self.index(frames as isize);
    }

    #[inline(always)]
    pub fn push(&mut self, sample: f32) {
        self.samples[self.cursor] = sample;
        if self.cursor < WINDOW {
            self.samples[self.capacity + self.cursor] = sample;
        }
        self.cursor = self.index(1);
    }

    #[inline(always)]
    fn index(&self, offset: isize) -> usize {
        let (index, capacity) = (self.cursor as isize + offset, self.capacity as isize);
        (if index < 0 {
            index + capacity
        } else if index >= capacity {
            index - capacity
        } else {
            index
        }) as usize
    }
}

#[inline(always)]
fn copy<S: Simd>(simd: S, from: &[[f32; LANES]], to: &mut [[f32; LANES]]) {
    for (from, to) in from.iter().zip(to) {
        f32x16::load_array_ref(simd, from).store_array(to);
    }
}
