//! A host's channels for one block. An output may be the very memory of an input, so they are
//! copied through pointers and never borrowed.

#![expect(unsafe_code)]

use std::ops::Range;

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

#[derive(Default)]
pub struct HostBuffers<'a> {
    main: Bus<'a>,
    side: Bus<'a>,
    outputs: Bus<'a>,
    frames: usize,
}

impl<'a> HostBuffers<'a> {
    /// # Safety
    /// Each channel that is not null has `frames` samples, which no other thread touches.
    pub unsafe fn new(main: Bus<'a>, side: Bus<'a>, outputs: Bus<'a>, frames: usize) -> Self {
        Self { main, side, outputs, frames }
    }

    pub fn frames(&self) -> usize {
        self.frames
    }

    /// Fills frames that have `main` channels and then `side`.
    pub fn read(&self, frames: Range<usize>, main: usize, side: usize, interleaved: &mut [f32]) {
        assert!(frames.end <= self.frames);
        let channels = (0..main).map(|index| self.main.channel(index));
        for (index, channel) in
            channels.chain((0..side).map(|index| self.side.channel(index))).enumerate()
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

    pub fn silence(&self) {
        (0..self.frames).for_each(|frame| self.write(frame..frame + 1, 1, &[0.0]));
    }
}
