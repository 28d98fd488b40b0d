//! A delay's lines, and how nodes read between their samples.

use std::any::Any;

use super::program::LineId;
use super::{Io, Ring};
use crate::circuit::{Delay, Reading};
use crate::rate::{RateRatio, SampleRate};

/// The samples that a tap gets in one piece.
const WINDOW: usize = 64;

/// A line keeps this much beyond its length. A longer line that inherits it fades that part in.
const SPARE_HISTORY_S: f64 = 0.005;

/// A sample this large in a loop, 120 dB over full scale, means that the loop has blown up.
pub(super) const RUNAWAY_LEVEL: f32 = 1e6;

/// A way of reading delay lines between their samples. The rules of [`super::Processor`] apply.
pub trait Tap: Any + Send {
    /// Fills the outputs from `lines`. The inputs are the delay's control signal, if it has one.
    fn read(&mut self, lines: Lines<'_>, io: Io<'_>);

    /// Forgets all sound.
    fn reset(&mut self) {}

    /// Copies what it can use of the state of the tap that it replaces.
    fn inherit(&mut self, _old: &dyn Any) {}
}

/// A delay's lines, as they stand at the first frame of a chunk.
#[derive(Clone, Copy)]
pub struct Lines<'a> {
    rings: &'a [Ring],
    position: u64,
}

/// One of [`Lines`].
#[derive(Clone, Copy)]
pub struct Line<'a> {
    ring: &'a Ring,
    position: u64,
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
        let window = self.ring.onwards(self.position, age as isize - frame as isize).first_chunk();
        window.expect("the mirror makes every window whole")
    }
}

#[derive(Default)]
pub(super) struct DelayState {
    rings: Vec<Ring>,
    longest: Vec<usize>,
    tap: Option<Box<dyn Tap>>,
    rate: RateRatio,
    spare_samples: usize,
}

impl DelayState {
    pub fn new(delay: &Delay, patch_rate: SampleRate, rate: RateRatio) -> Self {
        let spare_samples = (SPARE_HISTORY_S * patch_rate.scaled(rate).hertz()) as usize;
        let rings =
            delay.longest.iter().map(|&longest| Ring::new(longest, spare_samples)).collect();
        let tap = match &delay.reading {
            Reading::Whole => None,
            Reading::Tapped(design) => Some(design.tap()),
        };
        Self { rings, longest: delay.longest.clone(), tap, rate, spare_samples }
    }

    /// Takes the latest samples of the delay that it replaces.
    pub fn inherit(&mut self, old: &Self) {
        for ((ring, &longest), old) in self.rings.iter_mut().zip(&self.longest).zip(&old.rings) {
            ring.inherit(old, longest, self.spare_samples);
        }
        if let (Some(tap), Some(old)) = (&mut self.tap, &old.tap) {
            tap.inherit(&**old as &dyn Any);
        }
    }

    /// Declares that the rings are written up to the engine's `frame`.
    pub fn resume_at(&mut self, frame: u64) {
        let position = (frame * self.rate.numer()).div_ceil(*self.rate.denom());
        self.rings.iter_mut().for_each(|ring| ring.written = position);
    }

    pub fn reset(&mut self) {
        self.rings.iter_mut().for_each(Ring::clear);
        self.tap.iter_mut().for_each(|tap| tap.reset());
    }

    #[inline(always)]
    pub fn read_tap(&mut self, io: Io<'_>) {
        if let Some(tap) = &mut self.tap {
            tap.read(Lines { rings: &self.rings, position: io.outputs.position() }, io);
        }
    }
}

#[inline(always)]
pub(super) fn ring(delays: &[DelayState], line: LineId) -> &Ring {
    &delays[line.delay as usize].rings[line.channel as usize]
}

#[inline(always)]
pub(super) fn ring_mut(delays: &mut [DelayState], line: LineId) -> &mut Ring {
    &mut delays[line.delay as usize].rings[line.channel as usize]
}
