//! Automation in real time, which runs a little ahead of the audio thread.

use std::time::Duration;

use velour_patchlang::ParamId;

use super::following::Automation;
use super::lane::{Interpolation, Lane};
use super::timeline::Timeline;
use crate::error::Result;
use crate::instance::{Controller, DesignCost, ParamQueue};

/// A device may take this many blocks at once, and the lines are sent that far ahead and this more.
pub(crate) const BLOCKS_AHEAD: u32 = 4;
const SPARE_LEAD: Duration = Duration::from_millis(50);
/// Shorter lines would fill the queue to the audio thread.
const SHORTEST_LINE_S: f64 = 0.002;

pub(crate) struct LiveAutomation {
    automation: Automation,
    lead_frames: u64,
}

impl LiveAutomation {
    /// For the controller's new processor, whose first frame is at `origin_s`.
    pub fn new(
        lanes: &[Lane],
        controller: &Controller,
        param_queue: &mut ParamQueue,
        origin_s: f64,
        block: Duration,
    ) -> Self {
        let automation = Automation::new(lanes, controller, origin_s, true);
        // The envelopes went on while there was no device.
        automation
            .readers()
            .filter(|_| origin_s > 0.0)
            .for_each(|reader| param_queue.push(reader.change_at(0)));
        Self {
            lead_frames: automation.frames((SPARE_LEAD + BLOCKS_AHEAD * block).as_secs_f64()),
            automation,
        }
    }

    /// Sends what starts soon. What is slow to design goes to `knobs`, and what is past is left out.
    pub fn keep_ahead(
        &mut self,
        controller: &mut Controller,
        param_queue: &mut ParamQueue,
    ) -> Result<()> {
        let Some(now) = controller.link().map(|link| link.position()) else { return Ok(()) };
        let (automation, soon) = (&mut self.automation, now + self.lead_frames);
        automation.anticipate(controller, soon);
        // A crossfade cannot wait for its frame as a line can.
        let horizon = |timeline: &Timeline| {
            if timeline.interpolation == Interpolation::Line && timeline.cost != DesignCost::Slow {
                soon
            } else {
                now
            }
        };
        while controller.link().is_some_and(|link| link.has_room())
            && let Some((start, index)) = automation.next_due(horizon)
        {
            let timeline = &mut automation.timelines[index];
            if timeline.cost == DesignCost::Slow {
                timeline
                    .stride(start.max(now))
                    .1
                    .into_iter()
                    .for_each(|change| param_queue.push(change));
            } else {
                controller.live_mut().compiler_mut().patience_steps = Some(DesignCost::SLOW_STEPS);
                let shortest = automation.frames(SHORTEST_LINE_S);
                let outcome = automation.take_step(controller, index, start.max(now), shortest);
                controller.live_mut().compiler_mut().patience_steps = None;
                outcome?;
            }
        }
        Ok(())
    }

    /// Ends the envelope of `mover`.
    pub fn release(&mut self, param_id: &ParamId) {
        for timeline in &mut self.automation.timelines {
            timeline.readers.retain(|reader| reader.param_id != *param_id);
        }
    }
}
