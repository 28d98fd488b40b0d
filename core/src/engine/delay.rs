//! A delay's lines, and the two steps that write and read them.

use std::any::Any;

use fearless_simd::{Simd, dispatch, f32x16, prelude::*, u32x16};

use super::ring::WINDOW;
use super::{Io, LANES, Ring};
use crate::circuit::{Delay, Reading};
use crate::rate::{RateRatio, SampleRate};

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
    now: isize,
}

/// One of [`Lines`].
#[derive(Clone, Copy)]
pub struct Line<'a> {
    ring: &'a Ring,
    now: isize,
}

impl<'a> Lines<'a> {
    /// The line of one channel.
    #[inline(always)]
    pub fn line(self, channel: usize) -> Line<'a> {
        Line { ring: &self.rings[channel], now: self.now }
    }
}

impl<'a> Line<'a> {
    /// The input from `age` samples before the chunk's frame `frame` onwards, oldest first.
    #[inline(always)]
    pub fn window(self, frame: usize, age: usize) -> &'a [f32; WINDOW] {
        self.ring.window(self.now + frame as isize - age as isize)
    }
}

#[derive(Default)]
pub(super) struct DelayState {
    pub rings: Vec<Ring>,
    pub longest: Vec<usize>,
    pub tap: Option<Box<dyn Tap>>,
    /// The position up to which the rings are written. Reads run before or behind it.
    pub written: u64,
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
        Self { rings, longest: delay.longest.clone(), tap, written: 0, rate, spare_samples }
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
        self.written = (frame * self.rate.numer()).div_ceil(*self.rate.denom());
    }

    pub fn reset(&mut self) {
        self.rings.iter_mut().for_each(Ring::clear);
        self.tap.iter_mut().for_each(|tap| tap.reset());
    }

    /// The offset in the rings of the sample at `position`.
    #[inline(always)]
    pub fn offset_of(&self, position: u64) -> isize {
        position.wrapping_sub(self.written) as isize
    }

    pub fn read(&mut self, io: Io<'_>) {
        let now = self.offset_of(io.outputs.position());
        match &mut self.tap {
            Some(tap) => tap.read(Lines { rings: &self.rings, now }, io),
            None => dispatch!(io.level, simd => self.read_whole(simd, now, io)),
        }
    }

    /// Returns whether the input stayed under [`RUNAWAY_LEVEL`].
    pub fn write(&mut self, io: Io<'_>) -> bool {
        self.written = io.inputs.position() + io.inputs.frames() as u64;
        dispatch!(io.level, simd => self.write_rings(simd, io))
    }

    #[inline(always)]
    fn read_whole<S: Simd>(&self, simd: S, now: isize, mut io: Io<'_>) {
        for (channel, (ring, &age)) in self.rings.iter().zip(&self.longest).enumerate() {
            ring.read(simd, now - age as isize, io.outputs.vectors(channel));
        }
    }

    #[inline(always)]
    fn write_rings<S: Simd>(&mut self, simd: S, io: Io<'_>) -> bool {
        // As integers, magnitudes keep their order and NaN is larger than all of them.
        let frames = io.inputs.frames();
        let magnitude = u32x16::splat(simd, u32::MAX >> 1);
        let in_last_vector = (frames + LANES - 1) % LANES + 1;
        let lane = u32x16::from_fn(simd, |lane| lane as u32);
        let last_magnitude =
            lane.simd_lt(in_last_vector as u32).select(magnitude, u32x16::splat(simd, 0));
        let mut peak = u32x16::splat(simd, 0);
        for (channel, ring) in self.rings.iter_mut().enumerate() {
            let input = io.inputs.vectors(channel);
            ring.write(simd, input, frames);
            if let Some((last, others)) = input.split_last() {
                for vector in others {
                    peak = peak.max(f32x16::load_array_ref(simd, vector).to_bits() & magnitude);
                }
                peak = peak.max(f32x16::load_array_ref(simd, last).to_bits() & last_magnitude);
            }
        }
        peak.simd_le(RUNAWAY_LEVEL.to_bits()).all_true()
    }
}
