//! Lets a host leave out the frames in which an engine has nothing to say.

use super::Engine;
use super::transfer::StateLocation;
use crate::circuit::RestAnalysis;
use crate::rate::RateRatio;

impl Engine {
    pub fn rest_analysis(&self) -> &RestAnalysis {
        &self.rest
    }

    /// Whether no state is over `limit`. Of a delay line, only its latest `frames` count, so that a
    /// call every so many frames has an even cost.
    pub fn is_quiet(&mut self, frames: usize, limit: f32) -> bool {
        self.write_back_state();
        self.locations.iter().flatten().all(|&location| match location {
            StateLocation::Delay(delay) => self.machine.delays.is_quiet(delay, frames, limit),
            _ => self.machine.level(location) <= limit,
        })
    }

    /// Whether anything in it goes on with time while it sleeps, as an oscillator does.
    pub fn has_clock(&self) -> bool {
        !self.rest.sources.is_empty() || self.machine.delays.have_clock()
    }

    /// Clears what is left of its state, but no clock.
    pub fn fall_asleep(&mut self) {
        self.machine.delays.fall_asleep();
        self.machine.reset_filters();
        self.clear_rows();
    }

    /// Moves on by `frames` without computing them. No ramp is under way.
    pub fn skip(&mut self, frames: u64) {
        let (start, end) = (self.position, self.position + frames);
        let samples = |rate: RateRatio| {
            let [start, end] =
                [start, end].map(|frame| (frame * rate.numer()).div_ceil(*rate.denom()));
            end - start
        };
        for &(part, rate) in &self.rest.sources {
            if let Some(StateLocation::Processor(index)) = self.locations[part] {
                self.machine.processors[index].skip(samples(rate));
            }
        }
        self.machine.delays.skip(samples);
        self.position = end;
    }

    /// Before it processes again.
    pub fn wake(&mut self) {
        self.skip_to_position();
    }
}
