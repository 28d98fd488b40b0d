//! The stand-in for a filter whose settings move, with a channel in each SIMD lane.
//!
//! While it is still it is the resting filter, to the bit. For the frames of a move, and only for
//! those, its state is converted to that of the time-varying form.

use std::any::Any;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, dispatch, f32x4, f32x8, f32x16};

use super::bank::Bank;
use super::cascade::{Ends, Stages, native_lanes};
use super::filter_ramp::{FilterRamp, RampLanes};
use crate::circuit::{Order, Section};
use crate::contract::{Dials, Io, LANES, Processor};

/// The frames between two designs of the coefficients, counted from the start of a move.
const DESIGN_PERIOD: usize = 16;
/// The frames that are transposed at a time.
const STRETCH: usize = 32;

pub(crate) struct GlidingFilter {
    /// Channel by channel: a pole, or the settings of a section.
    dials: Dials,
    /// That of the dials when they were last read.
    revision: Option<u64>,
    order: Order,
    width: usize,
    /// During a move their coefficients are stale, and their state is as [`Bank::signals`] gives it.
    banks: Vec<Bank>,
    ramps: Vec<FilterRamp>,
    current: Option<Move>,
}

#[derive(Clone, Copy)]
struct Move {
    start: u64,
    /// If not, the ramps go on from the coefficients that they have reached.
    is_from_rest: bool,
}

impl GlidingFilter {
    pub fn new(dials: Dials, order: Order) -> Self {
        let width = dials.all().len() / settings(order);
        let mut filter = Self {
            revision: None,
            dials,
            order,
            width,
            banks: vec![Bank::default(); width.div_ceil(LANES)],
            ramps: vec![FilterRamp::default(); width.div_ceil(LANES)],
            current: None,
        };
        filter.stop();
        filter
    }

    /// Gives a lane of `bank` the state of `channel`.
    pub(super) fn hand_on(&self, channel: usize, bank: &mut Bank, lane: usize) {
        if channel >= self.width {
            return;
        }
        let (own, own_lane) = (&self.banks[channel / LANES], channel % LANES);
        match self.current {
            Some(_) => bank.resume(lane, (self.order, own.state.map(|row| row[own_lane]))),
            None => bank.inherit(lane, own, own_lane),
        }
    }

    /// The reverse, for the channels that have `sources`.
    pub(super) fn receive<'a>(&mut self, sources: impl Iterator<Item = (&'a Bank, usize)>) {
        self.stop();
        for (channel, (bank, lane)) in (0..self.width).zip(sources) {
            self.banks[channel / LANES].inherit(channel % LANES, bank, lane);
        }
    }

    /// Takes the resting form with no state. If the dials are on their way, the next frame sets out again.
    fn stop(&mut self) {
        (self.current, self.revision) = (None, None);
        for bank in 0..self.banks.len() {
            self.tune(bank);
        }
    }

    /// Gives a bank the coefficients of the dials' targets, and no state. Returns it as it was.
    fn tune(&mut self, bank: usize) -> Bank {
        let before = std::mem::take(&mut self.banks[bank]);
        let channels = self.dials.all().chunks_exact(settings(self.order)).skip(bank * LANES);
        for (lane, dials) in channels.take(LANES).enumerate() {
            let coefficients = match self.order {
                Order::First => Order::one_pole(dials[0].target),
                Order::Second => Section::from_settings(|index| dials[index].target).coefficients(),
            };
            self.banks[bank].set(lane, self.order, coefficients);
        }
        before
    }

    /// Goes over to the resting form at the dials' targets.
    fn settle(&mut self) {
        let was_moving = self.current.take().is_some();
        for first in (0..self.width).step_by(LANES) {
            let before = self.tune(first / LANES);
            let bank = &mut self.banks[first / LANES];
            for lane in 0..LANES.min(self.width - first) {
                match was_moving {
                    true => bank.resume(lane, (self.order, before.state.map(|row| row[lane]))),
                    false => bank.inherit(lane, &before, lane),
                }
            }
        }
    }

    fn set_out(&mut self, position: u64) {
        let is_from_rest = self.current.is_none();
        for (channel, dials) in self.dials.all().chunks_exact(settings(self.order)).enumerate() {
            let (bank, lane) = (&mut self.banks[channel / LANES], channel % LANES);
            if is_from_rest {
                [bank.state[0][lane], bank.state[1][lane]] = bank.signals(lane).1;
            }
            self.ramps[channel / LANES].load(lane, dials);
        }
        self.current = Some(Move { start: position, is_from_rest });
    }

    fn run<const SECOND_ORDER: bool>(&mut self, io: &mut Io<'_>) {
        let native = dispatch!(io.level, simd => native_lanes(simd));
        for first in (0..self.width).step_by(native) {
            let group = first..self.width.min(first + native);
            match group.len() {
                ..=4 => {
                    dispatch!(io.level, simd => self.run_group::<_, f32x4<_>, 4, SECOND_ORDER>(simd, group, io))
                }
                5..=8 => {
                    dispatch!(io.level, simd => self.run_group::<_, f32x8<_>, 8, SECOND_ORDER>(simd, group, io))
                }
                _ => {
                    dispatch!(io.level, simd => self.run_group::<_, f32x16<_>, 16, SECOND_ORDER>(simd, group, io))
                }
            }
        }
    }

    #[inline(always)]
    fn run_group<
        S: Simd,
        V: SimdFloat<S, Element = f32>,
        const N: usize,
        const SECOND_ORDER: bool,
    >(
        &mut self,
        simd: S,
        channels: Range<usize>,
        io: &mut Io<'_>,
    ) {
        // This also spares the compiler the variants that never run.
        assert!(N <= native_lanes(simd));
        let (bank, lane) = (channels.start / LANES, channels.start % LANES);
        let (position, frames) = (io.outputs.position(), io.outputs.frames());
        let mut sources: [&[[f32; N]]; N] = [&[]; N];
        // Spare lanes repeat the last channel.
        for (channel, source) in (channels.start..).zip(&mut sources) {
            *source = io.inputs.vectors(channel.min(channels.end - 1)).as_flattened().as_chunks().0;
        }
        let mut ends = Ends { sources, targets: io.outputs.several::<N>(channels.start) };
        let mut scratch = Scratch([[0.0; N]; STRETCH]);
        for start in (0..frames).step_by(STRETCH) {
            let count = STRETCH.min(frames - start);
            let tiles = &mut scratch.0.as_chunks_mut::<N>().0[..count.div_ceil(N)];
            ends.load_tiles::<S, V>(simd, start / N, tiles);
            let rows = &mut tiles.as_flattened_mut()[..count];
            let mut stage = Stages::<V, N, 1, SECOND_ORDER>::load(simd, &self.banks[bank..], lane);
            if let Some(current) = self.current {
                let ramp = &mut self.ramps[bank];
                let mut lanes = RampLanes::<V, N, SECOND_ORDER>::load(simd, ramp, lane);
                let (mut now, mut rest) = (position + start as u64, rows);
                if now == current.start && current.is_from_rest {
                    lanes.start_at(simd, ramp, self.dials.remainder(now, 0));
                }
                while !rest.is_empty() {
                    let phase = now.wrapping_sub(current.start) as usize % DESIGN_PERIOD;
                    if phase == 0 {
                        let length = self.dials.frames_left(now, DESIGN_PERIOD);
                        lanes.head_for(simd, ramp, self.dials.remainder(now, length), length);
                    }
                    let segment;
                    (segment, rest) = rest.split_at_mut(rest.len().min(DESIGN_PERIOD - phase));
                    now += segment.len() as u64;
                    for frame in segment {
                        let x = V::from_slice(simd, frame);
                        lanes.tick(simd, &mut stage.states[0], x).store_slice(frame);
                    }
                }
                lanes.store(ramp);
            } else {
                for frame in rows {
                    stage.tick(V::from_slice(simd, frame)).store_slice(frame);
                }
            }
            stage.store(&mut self.banks[bank..], lane);
            ends.store_tiles::<S, V>(simd, start / N, tiles);
        }
    }
}

#[repr(align(64))]
struct Scratch<const N: usize>([[f32; N]; STRETCH]);

fn settings(order: Order) -> usize {
    if order == Order::First { 1 } else { Section::SETTINGS }
}

impl Processor for GlidingFilter {
    fn process(&mut self, mut io: Io<'_>) {
        let (position, frames) = (io.outputs.position(), io.outputs.frames());
        let moving = self.dials.frames_left(position, frames);
        if self.revision.replace(self.dials.revision()) != self.revision {
            if moving > 0 { self.set_out(position) } else { self.settle() }
        }
        let run = if self.order == Order::First { Self::run::<false> } else { Self::run::<true> };
        if moving > 0 {
            run(self, &mut io.frames(0..moving));
        }
        if moving < frames {
            if self.current.is_some() {
                self.settle();
            }
            run(self, &mut io.frames(moving..frames));
        }
    }

    fn reset(&mut self) {
        self.stop();
    }

    fn inherit(&mut self, old: &dyn Any) {
        if let Some(old) = old.downcast_ref::<Self>() {
            self.stop();
            for channel in 0..self.width {
                old.hand_on(channel, &mut self.banks[channel / LANES], channel % LANES);
            }
        }
    }

    fn dials(&mut self) -> Option<&mut Dials> {
        Some(&mut self.dials)
    }

    fn is_settled(&self) -> bool {
        self.current.is_none()
    }
}
