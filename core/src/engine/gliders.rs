//! Sets an engine's stand-ins on their way, and asks whether they have arrived.

use std::ops::Range;

use super::{Engine, ParamEvent};
use crate::circuit::GlideId;
use crate::contract::{Approach, Dials};
use crate::rate::RateRatio;

impl Engine {
    /// Sets gliding parts on their way. Gives the frame by which they have arrived.
    pub fn follow(&mut self, event: &ParamEvent) -> u64 {
        let mut arrival = self.position;
        for aim in &event.aims {
            for &(_, home, rate) in &self.gliders[self.find(aim.id)] {
                let Some(dials) = self.machine.dials(home) else { continue };
                let span =
                    samples(self.position, rate)..samples(event.end(aim, self.position), rate);
                let end = dials.aim(&aim.targets, span, aim.approach, event.serial);
                arrival = arrival.max(samples(end, rate.recip()));
            }
        }
        arrival
    }

    /// Has a stand-in set out now. It neither yields to a cue nor holds one off.
    pub(crate) fn aim(&mut self, id: GlideId, targets: &[f64], approach: Approach, frames: u64) {
        for &(_, home, rate) in &self.gliders[self.find(id)] {
            if let Some(dials) = self.machine.dials(home) {
                let span = samples(self.position, rate)..samples(self.position + frames, rate);
                dials.set_out(targets, span, approach);
            }
        }
    }

    /// Puts a stand-in at `targets`, as if it had never moved.
    pub(crate) fn place(&mut self, id: GlideId, targets: &[f64]) {
        for &(_, home, _) in &self.gliders[self.find(id)] {
            if let Some(dials) = self.machine.dials(home) {
                dials.place(Some(targets));
            }
        }
    }

    /// Whether its resting part may take over. That is so too if this engine has no such stand-in.
    pub(crate) fn is_still(&mut self, id: GlideId) -> bool {
        self.gliders[self.find(id)].iter().all(|&(_, home, rate)| {
            let now = samples(self.position, rate);
            self.machine.dials(home).is_none_or(|dials| dials.are_still(now))
                && self.machine.is_settled(home)
        })
    }

    /// Those of a stand-in, if this engine has it.
    pub(crate) fn dials(&mut self, id: GlideId) -> Option<&Dials> {
        let &(_, home, _) = self.gliders[self.find(id)].last()?;
        self.machine.dials(home).map(|dials| &*dials)
    }

    /// Whether all of its stand-ins are still.
    pub fn is_at_rest(&mut self) -> bool {
        (0..self.gliders.len()).all(|glider| self.is_still(self.gliders[glider].0))
    }

    fn find(&self, id: GlideId) -> Range<usize> {
        let first = self.gliders.partition_point(|glider| glider.0 < id);
        first..first + self.gliders[first..].iter().take_while(|glider| glider.0 == id).count()
    }
}

/// The first sample at `rate` that is not before `frame`.
fn samples(frame: u64, rate: RateRatio) -> u64 {
    (frame * rate.numer()).div_ceil(*rate.denom())
}
