//! A delay's lines, and how nodes read between their samples.

use std::any::Any;
use std::mem;
use std::ops::Range;

use super::instruction::LineId;
use crate::circuit::{Delay, Reading};
use crate::contract::{Dials, Io, Lines, Ring, SPARE_HISTORY_S, Tap, peak};
use crate::rate::{RateRatio, SampleRate};

/// A sample this large in a loop, 120 dB over full scale, means that the loop has blown up.
pub(super) const RUNAWAY_LEVEL: f32 = 1e6;

#[inline(always)]
pub(super) fn has_run_away(sample: f32) -> bool {
    sample.abs() > RUNAWAY_LEVEL || sample.is_nan()
}

pub(super) fn spare_samples(patch_rate: SampleRate, rate: RateRatio) -> usize {
    (SPARE_HISTORY_S * patch_rate.scaled(rate).hertz()) as usize
}

/// All of an engine's delays. Their rings are in one list, so that a program finds one in one step.
#[derive(Default)]
pub(super) struct Delays {
    pub rings: Vec<Ring>,
    delays: Vec<DelayState>,
}

#[derive(Default)]
struct DelayState {
    rings: Range<usize>,
    longest: Vec<usize>,
    tap: Option<Box<dyn Tap>>,
    rate: RateRatio,
    spare_samples: usize,
}

impl Delays {
    /// Returns the delay's number.
    pub fn add(&mut self, delay: &Delay, patch_rate: SampleRate, rate: RateRatio) -> usize {
        let spare_samples = spare_samples(patch_rate, rate);
        let tap = match &delay.reading {
            Reading::Whole => None,
            Reading::Tapped(design) => Some(design.tap()),
        };
        let longest = delay.longest.clone();
        let rings = delay.longest.iter().map(|&longest| Ring::new(longest, spare_samples));
        self.push(DelayState { rings: 0..0, longest, tap, rate, spare_samples }, rings)
    }

    /// Holds the place of a delay that is going to be moved in.
    pub fn add_vacancy(&mut self, delay: &Delay) -> usize {
        self.push(DelayState::default(), delay.longest.iter().map(|_| Ring::vacant()))
    }

    fn push(&mut self, state: DelayState, rings: impl Iterator<Item = Ring>) -> usize {
        let first = self.rings.len();
        self.rings.extend(rings);
        self.delays.push(DelayState { rings: first..self.rings.len(), ..state });
        self.delays.len() - 1
    }

    pub fn first_line(&self, delay: usize) -> LineId {
        LineId(self.delays[delay].rings.start as u32)
    }

    /// Fills the vacancy `to` with a delay of `old`.
    pub fn take(&mut self, to: usize, old: &mut Self, from: usize) {
        let (to, from) = (&mut self.delays[to], &mut old.delays[from]);
        self.rings[to.rings.clone()].swap_with_slice(&mut old.rings[from.rings.clone()]);
        mem::swap(to, from);
        // Each keeps its place in its own list.
        mem::swap(&mut to.rings, &mut from.rings);
    }

    /// Gives `to` the latest samples of the delay that it replaces.
    pub fn inherit(&mut self, to: usize, old: &mut Self, from: usize) {
        let (to, from) = (&mut self.delays[to], &mut old.delays[from]);
        let rings = self.rings[to.rings.clone()].iter_mut().zip(&old.rings[from.rings.clone()]);
        for ((ring, old), &longest) in rings.zip(&to.longest) {
            ring.inherit(old, longest, to.spare_samples);
        }
        if let (Some(tap), Some(old)) = (&mut to.tap, &mut from.tap) {
            tap.last_outputs()
                .iter_mut()
                .zip(old.last_outputs())
                .for_each(|(new, old)| *new = *old);
            tap.inherit(&**old as &dyn Any);
        }
    }

    /// Declares that the rings are written up to the engine's `frame`.
    pub fn resume_at(&mut self, frame: u64) {
        for DelayState { rings, rate, .. } in &self.delays {
            let position = (frame * rate.numer()).div_ceil(*rate.denom());
            self.rings[rings.clone()].iter_mut().for_each(|ring| ring.written = position);
        }
    }

    pub fn dials(&mut self, delay: usize) -> Option<&mut Dials> {
        self.delays[delay].tap.as_mut()?.dials()
    }

    /// The largest magnitude in its lines.
    pub fn level(&self, delay: usize) -> f32 {
        let rings = &self.rings[self.delays[delay].rings.clone()];
        rings.iter().flat_map(Ring::history).map(peak).fold(0.0, f32::max)
    }

    pub fn reset(&mut self) {
        self.rings.iter_mut().for_each(Ring::clear);
        self.delays.iter_mut().flat_map(|delay| &mut delay.tap).for_each(|tap| tap.reset());
    }

    #[inline(always)]
    pub fn read_tap(&mut self, delay: usize, io: Io<'_>) {
        if let DelayState { rings, tap: Some(tap), .. } = &mut self.delays[delay] {
            let rings = &self.rings[rings.clone()];
            tap.read(Lines { rings, position: io.outputs.position() }, io);
        }
    }
}
