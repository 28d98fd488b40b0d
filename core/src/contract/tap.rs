//! The trait with which a node reads delay lines in its own way, such as by interpolation.

use std::any::Any;

use super::io::Io;
use super::ring::RingBuffer;
use super::smoothers::Smoothers;
use super::tile::TILE;

/// The samples that a tap gets in one piece.
const WINDOW: usize = 64;

/// A way of reading delay lines between their samples. The rules of [`Processor`](super::Processor) apply.
pub trait Tap: Any + Send {
    /// Fills the outputs from `lines`. The inputs are the delay's control signal, if it has one.
    fn read(&mut self, lines: Lines<'_>, io: Io<'_>);

    /// Clears its state.
    fn reset(&mut self) {}

    /// As [`Processor::rewind`](super::Processor::rewind).
    fn rewind(&mut self) {
        self.reset();
    }

    /// Copies what it can use of the state of the tap that it replaces.
    fn inherit(&mut self, _old: &dyn Any) {}

    /// Each channel's last output, if it feeds that back. The tap that replaces it gets them.
    fn last_outputs(&mut self) -> &mut [f32] {
        &mut []
    }

    /// For one whose heads move by themselves: the level under which its lines cannot affect how.
    /// An engine sleeps only below that, and then calls [`Self::skip`] in place of resetting it.
    fn silence_level(&self) -> Option<f32> {
        None
    }

    /// As [`Processor::skip`](super::Processor::skip).
    fn skip(&mut self, _samples: u64) {}

    /// Whether a variant whose ramp has ended now reads exactly as its fixed tap would.
    fn is_settled(&self) -> bool {
        true
    }

    /// Its smoothed settings, if it is a time-varying variant.
    fn smoothers(&mut self) -> Option<&mut Smoothers> {
        None
    }
}

/// A delay's lines, as they stand at the first frame of a chunk.
#[derive(Clone, Copy)]
pub struct Lines<'a> {
    pub(crate) rings: &'a [RingBuffer],
    pub(crate) position: u64,
}

/// One of [`Lines`].
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub(crate) ring: &'a RingBuffer,
    pub(crate) position: u64,
}

impl<'a> Lines<'a> {
    /// The line of one channel.
    #[inline(always)]
    pub fn line(self, channel: usize) -> Line<'a> {
        Line { ring: &self.rings[channel], position: self.position }
    }
}

impl<'a> Line<'a> {
    /// The input from `age` samples before the chunk's frame `frame` onwards, oldest first.
    #[inline(always)]
    pub fn window(self, frame: usize, age: usize) -> &'a [f32; WINDOW] {
        self.ring.window(self.position, age as isize - frame as isize)
    }

    /// The same for twice as many samples.
    #[doc(hidden)]
    #[inline(always)]
    pub fn wide_window(self, frame: usize, age: usize) -> &'a [f32; TILE] {
        self.ring.window(self.position, age as isize - frame as isize)
    }

    /// As it stands at the chunk's frame `frames`.
    #[doc(hidden)]
    #[must_use]
    pub fn after(self, frames: usize) -> Self {
        Self { position: self.position + frames as u64, ..self }
    }
}
