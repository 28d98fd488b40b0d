//! Sets an engine's stand-ins on their way, and asks whether they have arrived.

use std::ops::Range;

use super::{Engine, ParamEvent};
use crate::circuit::VariantId;
use crate::contract::{RampShape, Smoothers};
use crate::rate::RateRatio;

impl Engine {
    /// Sets gliding parts on their way. Gives the frame by which they have arrived.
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

    /// Has a stand-in set out now. It neither yields to a cue nor holds one off.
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

    /// Puts a stand-in at `targets`, as if it had never moved.
    pub(crate) fn set_now(&mut self, id: VariantId, targets: &[f64]) {
        for &(_, location, _) in &self.variants[self.find(id)] {
            if let Some(smoothers) = self.machine.smoothers(location) {
                smoothers.set_now(Some(targets));
            }
        }
    }

    /// Whether its resting part may take over. That is so too if this engine has no such stand-in.
    pub(crate) fn is_still(&mut self, id: VariantId) -> bool {
        self.variants[self.find(id)].iter().all(|&(_, location, rate)| {
            let now = samples(self.position, rate);
            self.machine.smoothers(location).is_none_or(|smoothers| smoothers.are_still(now))
                && self.machine.is_settled(location)
        })
    }

    /// Those of a stand-in, if this engine has it.
    pub(crate) fn smoothers(&mut self, id: VariantId) -> Option<&Smoothers> {
        let &(_, location, _) = self.variants[self.find(id)].last()?;
        self.machine.smoothers(location).map(|smoothers| &*smoothers)
    }

    /// Whether all of its stand-ins are still.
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
