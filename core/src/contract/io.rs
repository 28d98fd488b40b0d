//! The input and output buffers that a processor is given.
//!
//! Every buffer is padded, so SIMD loops work in whole vectors and need no scalar tail. What they
//! write past the end lands on later samples of the same signal, which are not yet computed.

use std::ops::{Deref, DerefMut, Range};

use aligned_vec::{ABox, AVec, ConstAlign};
use fearless_simd::Level;

use super::simd::LANES;

/// The most samples that one step handles at a time, at any rate.
pub const MAX_FRAMES: usize = 256;

/// Zeroed samples that start on a cache line.
#[derive(Debug)]
pub struct AlignedBuffer(ABox<[f32], ConstAlign<64>>);

impl AlignedBuffer {
    /// `length` zeros.
    pub fn new(length: usize) -> Self {
        // Fresh zero pages are mapped on first use. Writing now keeps that off the audio thread.
        let mut storage = AVec::with_capacity(64, length);
        storage.resize(length, std::hint::black_box(0.0));
        Self(storage.into_boxed_slice())
    }
}

impl Deref for AlignedBuffer {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        &self.0
    }
}

impl DerefMut for AlignedBuffer {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.0
    }
}

/// A run of frames: its position in time, and its offset in the buffers of one sample rate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Chunk {
    pub position: u64,
    pub offset: usize,
    pub frames: usize,
}

impl Chunk {
    /// What is left of it after `frames`.
    #[inline(always)]
    pub fn after(self, frames: usize) -> Self {
        Self {
            position: self.position + frames as u64,
            offset: self.offset + frames,
            frames: self.frames - frames,
        }
    }
}

/// The channels that a processor reads.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    /// The engine's memory before and after the outputs.
    before: &'a [f32],
    after: &'a [f32],
    after_start: usize,
    offsets: &'a [usize],
    chunk: Chunk,
}

/// The channels that a processor fills.
pub struct Outputs<'a> {
    buffers: &'a mut [f32],
    stride: usize,
    channels: usize,
    chunk: Chunk,
}

/// One chunk of a processor's inputs and outputs. Their lengths differ only if their rates do.
#[non_exhaustive]
pub struct Io<'a> {
    /// The channels of each input wire, in order.
    pub inputs: Inputs<'a>,
    /// The channels to fill.
    pub outputs: Outputs<'a>,
    /// The instruction set to dispatch on.
    pub level: Level,
}

/// The place of a step's buffers in the engine's memory.
#[derive(Debug, Default)]
pub(crate) struct Buffers {
    pub inputs: Vec<usize>,
    pub output: usize,
    pub output_channels: usize,
    pub stride: usize,
}

impl Buffers {
    #[inline(always)]
    pub fn io<'a>(
        &'a self,
        arena: &'a mut [f32],
        input: Chunk,
        output: Chunk,
        level: Level,
    ) -> Io<'a> {
        let length = self.output_channels * self.stride;
        let (before, rest) = arena.split_at_mut(self.output);
        let (buffers, after) = rest.split_at_mut(length);
        Io {
            inputs: Inputs {
                before,
                after,
                after_start: self.output + length,
                offsets: &self.inputs,
                chunk: input,
            },
            outputs: Outputs {
                buffers,
                stride: self.stride,
                channels: self.output_channels,
                chunk: output,
            },
            level,
        }
    }
}

impl Io<'_> {
    /// Some of its frames. The inputs must have the rate of the outputs.
    #[inline(always)]
    pub(crate) fn frames(&mut self, frames: Range<usize>) -> Io<'_> {
        let chunk = Chunk { frames: frames.len(), ..self.outputs.chunk.after(frames.start) };
        let Outputs { ref mut buffers, stride, channels, .. } = self.outputs;
        let outputs = Outputs { buffers, stride, channels, chunk };
        Io { inputs: Inputs { chunk, ..self.inputs }, outputs, level: self.level }
    }
}

impl<'a> Inputs<'a> {
    /// The number of channels.
    #[inline(always)]
    pub fn channels(&self) -> usize {
        self.offsets.len()
    }

    /// The samples in each channel, at most [`MAX_FRAMES`].
    #[inline(always)]
    pub fn frames(&self) -> usize {
        self.chunk.frames
    }

    /// The index of the first sample since the patch started.
    #[inline(always)]
    pub fn position(&self) -> u64 {
        self.chunk.position
    }

    /// One channel's samples.
    #[inline(always)]
    pub fn channel(&self, channel: usize) -> &'a [f32] {
        &self.onwards(channel)[..self.chunk.frames]
    }

    /// One channel in whole vectors. Lanes past the end hold nothing of use.
    #[inline(always)]
    pub fn vectors(&self, channel: usize) -> &'a [[f32; LANES]] {
        &self.onwards(channel).as_chunks().0[..self.chunk.frames.div_ceil(LANES)]
    }

    #[inline(always)]
    fn onwards(&self, channel: usize) -> &'a [f32] {
        let start = self.offsets[channel] + self.chunk.offset;
        if start < self.after_start {
            &self.before[start..]
        } else {
            &self.after[start - self.after_start..]
        }
    }
}

impl Outputs<'_> {
    /// The number of channels.
    #[inline(always)]
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// The samples in each channel, at most [`MAX_FRAMES`].
    #[inline(always)]
    pub fn frames(&self) -> usize {
        self.chunk.frames
    }

    /// The index of the first sample since the patch started.
    #[inline(always)]
    pub fn position(&self) -> u64 {
        self.chunk.position
    }

    /// One channel's samples.
    #[inline(always)]
    pub fn channel(&mut self, channel: usize) -> &mut [f32] {
        &mut self.buffers[channel * self.stride + self.chunk.offset..][..self.chunk.frames]
    }

    /// One channel in whole vectors. Lanes past the end may be given any value.
    #[inline(always)]
    pub fn vectors(&mut self, channel: usize) -> &mut [[f32; LANES]] {
        let onwards = &mut self.buffers[channel * self.stride + self.chunk.offset..];
        &mut onwards.as_chunks_mut().0[..self.chunk.frames.div_ceil(LANES)]
    }

    /// [`Self::vectors`] of `N` channels from `first` on. Those past the last channel are empty.
    #[inline(always)]
    pub fn several<const N: usize>(&mut self, first: usize) -> [&mut [[f32; LANES]]; N] {
        let Chunk { offset, frames, .. } = self.chunk;
        let mut rest = &mut self.buffers[first * self.stride..];
        let mut channels: [&mut [[f32; LANES]]; N] = std::array::from_fn(|_| Default::default());
        for channel in &mut channels {
            if let Some(buffer) = rest.split_off_mut(..self.stride) {
                *channel = &mut buffer[offset..].as_chunks_mut().0[..frames.div_ceil(LANES)];
            }
        }
        channels
    }
}
