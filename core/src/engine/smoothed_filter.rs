//! The time-varying variant of a filter, with a channel in each SIMD lane.
//!
//! Between ramps it is bit-identical to the fixed filter. During a ramp, its state is converted to
//! that of a state-variable filter.

use std::any::Any;

use super::bank::Bank;
use super::filter_ramp::FilterRamp;
use crate::circuit::{Custom, FilterOrder, Section};
use crate::contract::{Io, LANES, Processor, Smoothers};

pub(crate) struct SmoothedFilter {
    /// Channel by channel: a pole, or the settings of a section.
    pub(super) smoothers: Smoothers,
    /// The smoothers' revision when they were last read.
    revision: Option<u64>,
    pub(super) order: FilterOrder,
    pub(super) width: usize,
    /// During a ramp their coefficients are stale, and their state is as [`Bank::signals`] gives
    /// it.
    pub(super) banks: Vec<Bank>,
    pub(super) ramps: Vec<FilterRamp>,
    pub(super) current: Option<Move>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Move {
    pub start: u64,
    /// If not, the ramps go on from the coefficients that they have reached.
    pub is_from_rest: bool,
}

impl SmoothedFilter {
    pub fn custom(smoothers: Smoothers, order: FilterOrder) -> Custom {
        Custom::stateful(order.states() - 1, move || Self::new(smoothers.clone(), order))
    }

    fn new(smoothers: Smoothers, order: FilterOrder) -> Self {
        let width = smoothers.all().len() / settings(order);
        let mut filter = Self {
            revision: None,
            smoothers,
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
    pub(super) fn transfer_to(&self, channel: usize, bank: &mut Bank, lane: usize) {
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

    /// Takes the fixed form with no state. If a ramp is under way, the next frame resumes it.
    fn stop(&mut self) {
        (self.current, self.revision) = (None, None);
        for bank in 0..self.banks.len() {
            self.tune(bank);
        }
    }

    /// Gives a bank the coefficients of the smoothers' targets, and no state. Returns it as it was.
    fn tune(&mut self, bank: usize) -> Bank {
        let before = std::mem::take(&mut self.banks[bank]);
        let channels = self.smoothers.all().chunks_exact(settings(self.order)).skip(bank * LANES);
        for (lane, smoothers) in channels.take(LANES).enumerate() {
            let coefficients = match self.order {
                FilterOrder::First => FilterOrder::one_pole(smoothers[0].target),
                FilterOrder::Second => {
                    Section::from_settings(|index| smoothers[index].target).coefficients()
                }
            };
            self.banks[bank].set(lane, self.order, coefficients);
        }
        before
    }

    /// Converts to the fixed form at the smoothers' targets.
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

    fn start_ramp(&mut self, position: u64) {
        let is_from_rest = self.current.is_none();
        for (channel, smoothers) in
            self.smoothers.all().chunks_exact(settings(self.order)).enumerate()
        {
            let (bank, lane) = (&mut self.banks[channel / LANES], channel % LANES);
            if is_from_rest {
                [bank.state[0][lane], bank.state[1][lane]] = bank.signals(lane).1;
            }
            self.ramps[channel / LANES].load(lane, smoothers);
        }
        self.current = Some(Move { start: position, is_from_rest });
    }

    /// Whether the two can run in one vector.
    pub(super) fn is_in_step(&self, other: &Self) -> bool {
        (self.order, self.current) == (other.order, other.current)
            && (self.current.is_none() || self.smoothers.are_in_step(&other.smoothers))
    }

    /// Copies `lanes` lanes of the first bank of `other`, from the lane `from` on.
    pub(super) fn copy_lanes(&mut self, to: usize, other: &Self, from: usize, lanes: usize) {
        let (bank, other_bank) = (&mut self.banks[0], &other.banks[0]);
        let (ramp, other_ramp) = (&mut self.ramps[0].rows, &other.ramps[0].rows);
        for (to, from) in (to..to + lanes).zip(from..) {
            let copy = |rows: &mut [[f32; LANES]], others: &[[f32; LANES]]| {
                rows.iter_mut()
                    .zip(others)
                    .for_each(|(row, other)| row[to % LANES] = other[from % LANES]);
            };
            copy(&mut bank.state, &other_bank.state);
            match self.current {
                Some(_) => copy(ramp, other_ramp),
                None => copy(&mut bank.coefficients, &other_bank.coefficients),
            }
        }
    }

    /// Converts to the form that `position` needs. Returns how many of the `frames` keep that form.
    pub(super) fn prepare(&mut self, position: u64, frames: usize) -> usize {
        let moving = self.smoothers.frames_left(position, frames);
        let has_changed = self.revision.replace(self.smoothers.revision()) != self.revision;
        match moving {
            0 if has_changed || self.current.is_some() => self.settle(),
            1.. if has_changed => self.start_ramp(position),
            _ => {}
        }
        if moving > 0 { moving } else { frames }
    }
}

fn settings(order: FilterOrder) -> usize {
    if order == FilterOrder::First { 1 } else { Section::SETTINGS }
}

impl Processor for SmoothedFilter {
    fn process(&mut self, _: Io<'_>) {
        unreachable!("an engine runs it as a stage of a smoothed cascade");
    }

    fn reset(&mut self) {
        self.stop();
    }

    fn inherit(&mut self, old: &dyn Any) {
        if let Some(old) = old.downcast_ref::<Self>() {
            self.stop();
            for channel in 0..self.width {
                old.transfer_to(channel, &mut self.banks[channel / LANES], channel % LANES);
            }
        }
    }

    fn smoothers(&mut self) -> Option<&mut Smoothers> {
        Some(&mut self.smoothers)
    }

    fn is_settled(&self) -> bool {
        self.current.is_none()
    }
}
