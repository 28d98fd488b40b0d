//! Automation in real time, which runs a little ahead of the audio thread.

use velour_core::call::Value;
use velour_patchlang::Mover;

use super::following::Automation;
use super::lane::Gait;
use super::timeline::Timeline;
use crate::error::Result;
use crate::instance::{Controller, Cost, Knobs, Wish};

const LEAD_S: f64 = 0.08;
const SHORTEST_LINE_S: f64 = 0.002;

impl Automation {
    /// Sends what starts soon. What is slow to design goes to `knobs`, and what is past is left out.
    pub fn keep_ahead(&mut self, controller: &mut Controller, knobs: &mut Knobs) -> Result<()> {
        let Some(now) = controller.link().map(|link| link.position()) else { return Ok(()) };
        self.anticipate(controller, now + self.frames(LEAD_S))?;
        let mut steps =
            0..self.frames(LEAD_S) / self.frames(SHORTEST_LINE_S) + self.timelines.len() as u64;
        while controller.link().is_some_and(|link| link.has_room()) && steps.next().is_some() {
            // A crossfade cannot wait for its frame as a line can.
            let is_line =
                |timeline: &Timeline| timeline.gait == Gait::Line && timeline.cost != Cost::Slow;
            let horizon =
                |timeline: &Timeline| now + if is_line(timeline) { self.frames(LEAD_S) } else { 0 };
            let Some((start, index)) = self.next_due(horizon) else { break };
            if self.timelines[index].cost == Cost::Slow {
                let (_, values) = self.timelines[index].stride(start.max(now));
                values.into_iter().for_each(|(mover, value)| knobs.push(Wish::Move(mover, value)));
            } else {
                self.take_step(controller, index, start.max(now), self.frames(SHORTEST_LINE_S))?;
            }
        }
        Ok(())
    }

    /// Where each param should stand at the first frame.
    pub fn first_values(&self) -> impl Iterator<Item = (Mover, Value)> {
        self.tracks().map(|track| track.at(0))
    }

    /// Ends the envelope of `mover`.
    pub fn release(&mut self, mover: &Mover) {
        self.timelines
            .iter_mut()
            .for_each(|timeline| timeline.tracks.retain(|track| track.mover != *mover));
    }
}
