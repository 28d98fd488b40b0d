//! The state of an engine's delays: their ring buffers and taps.

use std::any::Any;
use std::mem;
use std::ops::Range;

use fearless_simd::{Level, dispatch};

use super::instruction::LineId;
use super::transfer::TransferMode;
use crate::circuit::{Delay, ReadMode};
use crate::contract::{Io, Lines, RingBuffer, SPARE_HISTORY_S, Smoothers, Tap, peak};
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

/// All of an engine's delays. Their rings are in one list, so that an instruction needs one index.
#[derive(Default)]
pub(super) struct Delays {
    pub rings: Vec<RingBuffer>,
    delays: Vec<DelayState>,
}

struct DelayState {
    rings: Range<usize>,
    longest: Vec<usize>,
    tap: Option<Box<dyn Tap>>,
    rate: RateRatio,
    spare_samples: usize,
}

impl Delays {
    /// Returns the delay's index. State that `mode` is going to move in gets a placeholder.
    pub fn add(
        &mut self,
        delay: &Delay,
        patch_rate: SampleRate,
        rate: RateRatio,
        mode: Option<TransferMode>,
    ) -> usize {
        let spare_samples = spare_samples(patch_rate, rate);
        let tap = match &delay.read_mode {
            ReadMode::Tapped(design) if mode != Some(TransferMode::Move) => Some(design.tap()),
            _ => None,
        };
        let (first, longest) = (self.rings.len(), delay.longest.clone());
        self.rings.extend(longest.iter().map(|&longest| match mode {
            Some(TransferMode::Move | TransferMode::Lend) => RingBuffer::placeholder(),
            Some(TransferMode::Copy) | None => RingBuffer::new(longest, spare_samples),
        }));
        let rings = first..self.rings.len();
        self.delays.push(DelayState { rings, longest, tap, rate, spare_samples });
        self.delays.len() - 1
    }

    pub fn first_line(&self, delay: usize) -> LineId {
        LineId(self.delays[delay].rings.start as u32)
    }

    /// Gives `to` the state of a delay of `old`.
    pub fn take(&mut self, to: usize, old: &mut Self, from: usize, mode: TransferMode) {
        let (to, from) = (&mut self.delays[to], &mut old.delays[from]);
        let (rings, old_rings) =
            (&mut self.rings[to.rings.clone()], &mut old.rings[from.rings.clone()]);
        if mode == TransferMode::Copy {
            for ((ring, old), &longest) in rings.iter_mut().zip(old_rings).zip(&to.longest) {
                ring.inherit(old, longest, to.spare_samples);
            }
        } else {
            rings.swap_with_slice(old_rings);
        }
        if mode == TransferMode::Move {
            return mem::swap(&mut to.tap, &mut from.tap);
        }
        if let (Some(tap), Some(old)) = (&mut to.tap, &mut from.tap) {
            let outputs = tap.last_outputs().iter_mut().zip(old.last_outputs());
            outputs.for_each(|(new, old)| *new = *old);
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

    pub fn smoothers(&mut self, delay: usize) -> Option<&mut Smoothers> {
        self.delays[delay].tap.as_mut()?.smoothers()
    }

    pub fn last_outputs(&mut self, delay: usize) -> &mut [f32] {
        self.delays[delay].tap.as_mut().map_or(&mut [], |tap| tap.last_outputs())
    }

    pub fn is_settled(&self, delay: usize) -> bool {
        self.delays[delay].tap.as_ref().is_none_or(|tap| tap.is_settled())
    }

    /// The largest magnitude in its lines.
    pub fn level(&self, delay: usize, level: Level) -> f32 {
        let rings = &self.rings[self.delays[delay].rings.clone()];
        let pieces = rings.iter().flat_map(RingBuffer::history);
        pieces.map(|samples| dispatch!(level, _ => peak(samples))).fold(0.0, f32::max)
    }

    /// Whether nothing over `limit` has been written in the latest `frames`.
    pub fn is_quiet(&self, delay: usize, frames: usize, limit: f32) -> bool {
        let DelayState { rings, rate, tap, .. } = &self.delays[delay];
        let limit =
            tap.as_ref().and_then(|tap| tap.silence_level()).map_or(limit, |own| own.min(limit));
        let samples = (*rate * frames as u64).ceil().to_integer() as usize;
        let recent = |ring: &RingBuffer| {
            let [older, newer] = ring.history();
            let latest = |all: &[f32], count: usize| peak(&all[all.len().saturating_sub(count)..]);
            latest(newer, samples).max(latest(older, samples.saturating_sub(newer.len())))
        };
        self.rings[rings.clone()].iter().all(|ring| recent(ring) <= limit)
    }

    /// Whether a tap's heads move by themselves.
    pub fn have_clock(&self) -> bool {
        self.delays.iter().flat_map(|delay| &delay.tap).any(|tap| tap.silence_level().is_some())
    }

    /// As [`Self::reset`], but such taps keep their heads.
    pub fn fall_asleep(&mut self) {
        self.rings.iter_mut().for_each(RingBuffer::clear);
        let taps = self.delays.iter_mut().flat_map(|delay| &mut delay.tap);
        taps.filter(|tap| tap.silence_level().is_none()).for_each(|tap| tap.reset());
    }

    /// `samples` gives how many at each rate.
    pub fn skip(&mut self, samples: impl Fn(RateRatio) -> u64) {
        for DelayState { tap, rate, .. } in &mut self.delays {
            tap.iter_mut().for_each(|tap| tap.skip(samples(*rate)));
        }
    }

    pub fn clear(&mut self, delay: usize) {
        let DelayState { rings, tap, .. } = &mut self.delays[delay];
        self.rings[rings.clone()].iter_mut().for_each(RingBuffer::clear);
        tap.iter_mut().for_each(|tap| tap.reset());
    }

    pub fn reset(&mut self) {
        (0..self.delays.len()).for_each(|delay| self.clear(delay));
    }

    pub fn rewind(&mut self) {
        self.rings.iter_mut().for_each(RingBuffer::clear);
        for tap in self.delays.iter_mut().flat_map(|delay| &mut delay.tap) {
            tap.smoothers().into_iter().for_each(|smoothers| smoothers.set_now(None));
            tap.rewind();
        }
    }

    #[inline(always)]
    pub fn read_tap(&mut self, delay: usize, io: Io<'_>) {
        if let DelayState { rings, tap: Some(tap), .. } = &mut self.delays[delay] {
            let rings = &self.rings[rings.clone()];
            tap.read(Lines { rings, position: io.outputs.position() }, io);
        }
    }
}
