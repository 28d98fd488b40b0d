//! A host's channels for one block. An output may be the very memory of an input, so they are
//! copied through pointers and never borrowed.

#![expect(unsafe_code)]

use std::ops::Range;

use velour_core::contract::peak;

/// A channel that is null or missing is silent.
#[derive(Clone, Copy, Default)]
pub struct Bus<'a>(&'a [*mut f32]);

impl Bus<'_> {
    /// # Safety
    /// `channels` is null, or points to `count` pointers for as long as the bus lives.
    pub unsafe fn new(channels: *const *mut f32, count: usize) -> Self {
        // SAFETY: as the caller says.
        if channels.is_null() {
            Self(&[])
        } else {
            Self(unsafe { std::slice::from_raw_parts(channels, count) })
        }
    }

    fn channel(self, index: usize) -> Option<*mut f32> {
        self.0.get(index).copied().filter(|channel| !channel.is_null())
    }
}

#[derive(Clone, Copy, Default)]
pub struct HostBuffers<'a> {
    main: Bus<'a>,
    side: Bus<'a>,
    /// Whether `side` starts again after its last channel, as a mono track does for a stereo key.
    repeats_side: bool,
    outputs: Bus<'a>,
    frames: usize,
}

impl<'a> HostBuffers<'a> {
    /// # Safety
    /// Each channel that is not null has `frames` samples, which no other thread touches.
    pub unsafe fn new(main: Bus<'a>, side: Bus<'a>, outputs: Bus<'a>, frames: usize) -> Self {
        Self { main, side, repeats_side: false, outputs, frames }
    }

    pub fn has_side_chain(&self) -> bool {
        self.side.channel(0).is_some()
    }

    pub fn with_main_as_side_chain(&self) -> Self {
        Self { side: self.main, repeats_side: true, ..*self }
    }

    fn side_channel(&self, index: usize) -> Option<*mut f32> {
        self.side.channel(if self.repeats_side { index % self.side.0.len().max(1) } else { index })
    }

    pub fn frames(&self) -> usize {
        self.frames
    }

    /// Fills frames that have `main` channels and then `side`.
    pub fn read(&self, frames: Range<usize>, main: usize, side: usize, interleaved: &mut [f32]) {
        assert!(frames.end <= self.frames);
        let channels = (0..main).map(|index| self.main.channel(index));
        for (index, channel) in
            channels.chain((0..side).map(|index| self.side_channel(index))).enumerate()
        {
            for (frame, samples) in frames.clone().zip(interleaved.chunks_exact_mut(main + side)) {
                // SAFETY: `frame` is within the block.
                samples[index] =
                    channel.map_or(0.0, |channel| unsafe { channel.add(frame).read() });
            }
        }
    }

    /// Outputs beyond `width` get silence.
    pub fn write(&self, frames: Range<usize>, width: usize, interleaved: &[f32]) {
        assert!(frames.end <= self.frames);
        for index in 0..self.outputs.0.len() {
            let Some(channel) = self.outputs.channel(index) else { continue };
            for (frame, samples) in frames.clone().zip(interleaved.chunks_exact(width)) {
                // SAFETY: `frame` is within the block.
                unsafe { channel.add(frame).write(samples.get(index).copied().unwrap_or(0.0)) };
            }
        }
    }

    /// Whether these frames of the first `main` and `side` channels are all zero.
    pub fn is_silent(&self, frames: Range<usize>, main: usize, side: usize) -> bool {
        assert!(frames.end <= self.frames);
        let channels = (0..main).map(|index| self.main.channel(index));
        channels.chain((0..side).map(|index| self.side_channel(index))).flatten().all(|channel| {
            // SAFETY: the frames are within the block, and nothing is written while they are borrowed.
            peak(unsafe { std::slice::from_raw_parts(channel.add(frames.start), frames.len()) })
                == 0.0
        })
    }

    pub fn silence(&self, frames: Range<usize>) {
        assert!(frames.end <= self.frames);
        for channel in (0..self.outputs.0.len()).filter_map(|index| self.outputs.channel(index)) {
            // SAFETY: the frames are within the block.
            unsafe { channel.add(frames.start).write_bytes(0, frames.len()) };
        }
    }
}
