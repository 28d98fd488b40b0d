//! Starts the ramps of an engine's time-varying variants, and tells whether they have ended.

use std::ops::Range;

use super::{Engine, ParamEvent};
use crate::circuit::VariantId;
use crate::contract::{RampShape, Smoothers};
use crate::rate::RateRatio;

impl Engine {
    /// Starts the event's ramps. Returns the frame by which all have ended.
    pub fn follow(&mut self, event: &ParamEvent) -> u64 {
        let mut arrival = self.position;
        for ramp in &event.ramps {
            for &(_, location, rate) in &self.variants[self.find(ramp.id)] {
                let Some(smoothers) = self.machine.smoothers(location) else { continue };
                let span =
                    samples(self.position, rate)..samples(event.end(ramp, self.position), rate);
                let end = smoothers.ramp_to(&ramp.targets, span, ramp.shape, event.serial);
                arrival = arrival.max(samples(end, rate.recip()));
            }
        }
        arrival
    }

    /// Starts a ramp now, without regard to the serial numbers of events.
    pub(crate) fn ramp_to(
        &mut self,
        id: VariantId,
        targets: &[f64],
        shape: RampShape,
        frames: u64,
    ) {
        for &(_, location, rate) in &self.variants[self.find(id)] {
            if let Some(smoothers) = self.machine.smoothers(location) {
                let span = samples(self.position, rate)..samples(self.position + frames, rate);
                smoothers.start_ramp(targets, span, shape);
            }
        }
    }

    /// Sets a variant to `targets`, with no ramp.
    pub(crate) fn set_now(&mut self, id: VariantId, targets: &[f64]) {
        for &(_, location, _) in &self.variants[self.find(id)] {
            if let Some(smoothers) = self.machine.smoothers(location) {
                smoothers.set_now(Some(targets));
            }
        }
    }

    /// Whether its fixed part can take over. That is also true if this engine has no such variant.
    pub(crate) fn is_still(&mut self, id: VariantId) -> bool {
        self.variants[self.find(id)].iter().all(|&(_, location, rate)| {
            let now = samples(self.position, rate);
            self.machine.smoothers(location).is_none_or(|smoothers| smoothers.are_still(now))
                && self.machine.is_settled(location)
        })
    }

    /// Those of a variant, if this engine has it.
    pub(crate) fn smoothers(&mut self, id: VariantId) -> Option<&Smoothers> {
        let &(_, location, _) = self.variants[self.find(id)].last()?;
        self.machine.smoothers(location).map(|smoothers| &*smoothers)
    }

    /// Whether no variant is ramping.
    pub fn is_at_rest(&mut self) -> bool {
        (0..self.variants.len()).all(|variant| self.is_still(self.variants[variant].0))
    }

    fn find(&self, id: VariantId) -> Range<usize> {
        let first = self.variants.partition_point(|variant| variant.0 < id);
        first..first + self.variants[first..].iter().take_while(|variant| variant.0 == id).count()
    }
}

/// The first sample at `rate` that is not before `frame`.
fn samples(frame: u64, rate: RateRatio) -> u64 {
    (frame * rate.numer()).div_ceil(*rate.denom())
}
