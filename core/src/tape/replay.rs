//! Runs a tape for new values of its params. Once it is made, nothing here allocates.

use std::sync::Arc;

use super::instruction::{ParamSet, TapeSlot};
use super::program::Tape;
use super::traced::Traced;

#[derive(Clone, Debug)]
pub struct Replay {
    tape: Arc<Tape>,
    values: Vec<f64>,
    /// The params that have been set since the last run that succeeded.
    changed: ParamSet,
}

impl Replay {
    /// At the values that were recorded.
    pub fn new(tape: Arc<Tape>) -> Self {
        Self { values: tape.values.clone(), tape, changed: ParamSet::NONE }
    }

    pub fn tape(&self) -> &Arc<Tape> {
        &self.tape
    }

    /// Gives an input a finite value.
    pub fn set(&mut self, input: TapeSlot, value: f64) {
        if std::mem::replace(&mut self.values[input.index()], value) != value {
            self.changed |= self.tape.params_of(input);
        }
    }

    /// Gives the params whose numbers it has computed, or `None` if the values need a compilation.
    /// The numbers are then of no use until a run succeeds.
    pub fn run(&mut self) -> Option<ParamSet> {
        let (Tape { groups, pinned, .. }, mut holds) = (&*self.tape, true);
        for (_, instructions) in groups.iter().filter(|group| group.0.intersects(self.changed)) {
            for instruction in instructions {
                holds &= instruction.run(&mut self.values);
            }
        }
        (holds && !self.changed.intersects(*pinned)).then(|| std::mem::take(&mut self.changed))
    }

    /// What a number of the recording is now.
    #[inline]
    pub fn get(&self, number: Traced) -> f64 {
        number.slot().map_or(number.value(), |slot| self.input(slot))
    }

    pub fn input(&self, input: TapeSlot) -> f64 {
        self.values[input.index()]
    }
}
