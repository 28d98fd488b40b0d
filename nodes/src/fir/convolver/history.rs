//! The past of one of a convolver's inputs.

use velour_core::contract::{AlignedBuffer, smoothstep};

use super::partitions::{MAX_DIRECT, TICK};

/// A longer filter reaches back past what is known, and would ring with that sudden start. So this
/// much of the oldest input is faded in.
const FADE_SAMPLES: usize = 4096;

/// Most copies are of a whole tick, which takes no call.
#[inline(always)]
pub fn copy_tick(from: &[f32], to: &mut [f32]) {
    match (from.as_array::<TICK>(), to.as_mut_array::<TICK>()) {
        (Some(from), Some(to)) => *to = *from,
        _ => to.copy_from_slice(from),
    }
}

/// A ring in which a sample's place follows from its position in time, so that no block wraps. Its
/// end is mirrored before its start, for the direct taps.
pub struct InputHistory {
    samples: AlignedBuffer,
    capacity: usize,
    /// Where the latest sample ends, from 1 to the capacity.
    end: usize,
    /// At least this many of the latest samples are zero.
    zeros: usize,
}

impl InputHistory {
    /// `capacity` is a multiple of every block.
    pub fn new(capacity: usize) -> Self {
        let samples = AlignedBuffer::new(MAX_DIRECT + capacity + TICK);
        Self { samples, capacity, end: capacity, zeros: usize::MAX }
    }

    /// Declares that the next sample has this position.
    pub fn seek(&mut self, position: u64) {
        let capacity = self.capacity as u64;
        self.end = ((position + capacity - 1) % capacity) as usize + 1;
    }

    /// `input` does not cross a tick.
    #[inline(always)]
    pub fn push(&mut self, input: &[f32]) {
        if self.end == self.capacity {
            self.mirror();
            self.end = 0;
        }
        copy_tick(input, &mut self.samples[MAX_DIRECT + self.end..][..input.len()]);
        self.end += input.len();
        let magnitude = |sample: &f32| sample.abs().to_bits();
        // With no early exit, the search of the whole is vectorised.
        let is_silent = input.last().map(magnitude) == Some(0)
            && input.iter().fold(0, |bits, sample| bits | magnitude(sample)) == 0;
        self.zeros = if is_silent { self.zeros.saturating_add(input.len()) } else { 0 };
    }

    /// Whether the latest `count` samples are zero.
    #[inline(always)]
    pub fn is_silent(&self, count: usize) -> bool {
        self.zeros >= count
    }

    /// The latest `count` samples, up to [`MAX_DIRECT`] more than were last pushed, and then at
    /// least a tick of no use.
    #[inline(always)]
    pub fn latest(&self, count: usize) -> &[f32] {
        &self.samples[MAX_DIRECT + self.end - count..]
    }

    /// The block of `size` that starts `age` samples ago.
    #[inline(always)]
    pub fn block(&self, age: usize, size: usize) -> &[f32] {
        &self.samples[MAX_DIRECT + self.place(age)..][..size]
    }

    pub fn clear(&mut self) {
        if !self.is_silent(self.samples.len()) {
            self.samples.fill(0.0);
        }
        self.zeros = usize::MAX;
    }

    /// Takes as much of `old` as both keep. Both are at the same position.
    pub fn inherit(&mut self, old: &Self) {
        let count = self.capacity.min(old.capacity);
        let mut age = count;
        while age > 0 {
            let (from, to) = (old.place(age), self.place(age));
            let length = age.min(old.capacity - from).min(self.capacity - to);
            self.samples[MAX_DIRECT + to..][..length].copy_from_slice(old.block(age, length));
            age -= length;
        }
        for index in (0..FADE_SAMPLES).filter(|_| count < self.capacity) {
            let place = MAX_DIRECT + self.place(count - index);
            self.samples[place] *= smoothstep(index as f32 / FADE_SAMPLES as f32);
        }
        self.mirror();
        self.zeros = old.zeros;
    }

    #[inline(always)]
    fn place(&self, age: usize) -> usize {
        self.end.checked_sub(age).unwrap_or_else(|| self.end + self.capacity - age)
    }

    fn mirror(&mut self) {
        self.samples.copy_within(self.capacity..self.capacity + MAX_DIRECT, 0);
    }
}
