//! Steps all of a patch's timelines, in the order of time.

use std::collections::{HashSet, VecDeque};
use std::time::Duration;

use velour_core::motion::DirectGains;
use velour_core::tape::ParamSet;
use velour_files::Result;
use velour_patchlang::{Diagnostic, ParamId};

use super::lane::{Lane, LaneShape};
use super::reader::LaneReader;
use super::timeline::Timeline;
use crate::instance::{DesignCost, InstanceController, ParamQueue};

/// A param's parts are made ready this long before it moves, in case a fade is under way by then.
const ANTICIPATION_S: f64 = 0.1;

/// A device may take this many blocks at once, and ramps are sent that far ahead and a little more.
pub const BLOCKS_AHEAD: u32 = 4;
const SPARE_LEAD: Duration = Duration::from_millis(50);
/// In real time, shorter ramps would fill the queue to the audio thread.
const SHORTEST_LIVE_RAMP_S: f64 = 0.002;

pub struct Automation {
    /// How far it runs ahead of the processor.
    lead_frames: u64,
    timelines: Vec<Timeline>,
    /// The frames at which replayed params set out from rest, in order.
    starts: VecDeque<(u64, ParamId)>,
    /// Whether the branches behind gains of zero have yet to be started.
    must_wake: bool,
    rate_hz: f64,
    origin_s: f64,
    /// The places in the patch that have been warned of.
    warned: HashSet<String>,
}

impl Automation {
    /// For the controller's processor, whose first frame is at `origin_s`. `may_fade` says whether
    /// anything but these envelopes can change the patch.
    pub fn new(
        lanes: &[Lane],
        controller: &InstanceController,
        origin_s: f64,
        may_fade: bool,
    ) -> Self {
        let rate_hz = f64::from(controller.rate_hz());
        let reader = |lane: &Lane| LaneReader::new(lane, rate_hz, origin_s);
        let (patch, gains) = (controller.patch(), DirectGains::of(&controller.patch().program));
        let (mut direct, mut replayed, mut compiled, mut timelines) =
            (vec![], vec![], vec![], vec![]);
        for lane in lanes {
            match (lane.shape, patch.replayable(lane.param_id())) {
                (LaneShape::Line, Some(input)) if input.param.intersects(gains.params()) => {
                    direct.push(reader(lane))
                }
                (LaneShape::Line, Some(_)) => replayed.push(reader(lane)),
                // These are mostly of one design, which they then pay for once.
                (LaneShape::Line, None) => compiled.push(reader(lane)),
                (shape, _) => timelines.push(Timeline::new(vec![reader(lane)], shape, rate_hz)),
            }
        }
        let mut starts = Vec::new();
        for reader in direct.iter().chain(&replayed).filter(|_| may_fade || lanes.len() > 1) {
            starts.extend(reader.starts().map(|frame| (frame, reader.param_id.clone())));
        }
        starts.sort_by_key(|start| start.0);
        let [direct, replayed, compiled] = [direct, replayed, compiled]
            .map(|readers| Timeline::new(readers, LaneShape::Line, rate_hz));
        timelines.splice(..0, [direct.following(gains, patch), replayed, compiled]);
        timelines.retain(|timeline| !timeline.readers.is_empty());
        let warned = controller
            .live()
            .warnings()
            .iter()
            .map(|warning| warning.location.to_string())
            .collect();
        Self {
            lead_frames: 0,
            timelines,
            starts: starts.into(),
            must_wake: !lanes.is_empty(),
            rate_hz,
            origin_s,
            warned,
        }
    }

    /// For a processor that runs in real time, in blocks of this length.
    pub fn live(
        lanes: &[Lane],
        controller: &InstanceController,
        queue: &mut ParamQueue,
        origin_s: f64,
        block: Duration,
    ) -> Self {
        let automation = Self::new(lanes, controller, origin_s, true);
        // The envelopes went on while there was no device.
        for reader in automation.readers().filter(|_| origin_s > 0.0) {
            queue.push(reader.change_at(0));
        }
        let lead_frames = automation.frames((SPARE_LEAD + BLOCKS_AHEAD * block).as_secs_f64());
        Self { lead_frames, ..automation }
    }

    /// Ends the envelope of a param.
    pub fn release(&mut self, param_id: &ParamId) {
        for timeline in &mut self.timelines {
            timeline.readers.retain(|reader| reader.param_id != *param_id);
        }
    }

    /// The frames at which there is more to do.
    pub fn deadlines(&self) -> impl Iterator<Item = u64> {
        let anticipation =
            self.starts.front().map(|start| start.0.saturating_sub(self.frames(ANTICIPATION_S)));
        self.timelines
            .iter()
            .filter_map(Timeline::due)
            .chain(anticipation)
            .chain(self.must_wake.then_some(0))
    }

    /// The frame from which all params rest for good.
    pub fn end(&self) -> u64 {
        self.readers().map(LaneReader::end).max().unwrap_or(0)
    }

    /// Those whose envelopes go on after `frame`.
    pub fn unfinished(&self, frame: u64) -> impl Iterator<Item = &ParamId> {
        self.readers().filter(move |reader| reader.end() > frame).map(|reader| &reader.param_id)
    }

    /// Gets ready for the params that will soon move, if the processor can take a swap.
    pub(crate) fn anticipate(&mut self, controller: &mut InstanceController) {
        let Some(now) = controller.link().map(|link| link.position()) else { return };
        if std::mem::take(&mut self.must_wake)
            && controller.is_ready()
            && let Some(link) = controller.link()
        {
            link.wake();
        }
        let horizon = now + self.lead_frames + self.frames(ANTICIPATION_S);
        let count = self.starts.partition_point(|start| start.0 <= horizon);
        if count == 0 || !controller.is_ready() {
            return;
        }
        let last_start = self.starts[count - 1].0;
        let inputs =
            self.starts.drain(..count).filter_map(|start| controller.patch().replayable(&start.1));
        let params = inputs.fold(ParamSet::NONE, |all, input| all | input.param);
        controller.link().into_iter().for_each(|link| link.anticipate(params, last_start));
    }

    /// In lockstep: takes each step that is due, and calls `send` after it.
    pub(crate) fn catch_up(
        &mut self,
        controller: &mut InstanceController,
        mut send: impl FnMut(&mut InstanceController) -> Result<()>,
    ) -> Result<()> {
        let Some(now) = controller.link().map(|link| link.position()) else { return Ok(()) };
        while let Some((start, index)) = self.next_due(|_| now) {
            self.take_step(controller, index, start, 1)?;
            send(controller)?;
        }
        Ok(())
    }

    /// In real time: sends what starts soon. Slow designs go to `queue`, and what is past is left out.
    pub(crate) fn keep_ahead(
        &mut self,
        controller: &mut InstanceController,
        queue: &mut ParamQueue,
    ) -> Result<()> {
        let Some(now) = controller.link().map(|link| link.position()) else { return Ok(()) };
        let (soon, shortest) = (now + self.lead_frames, self.frames(SHORTEST_LIVE_RAMP_S));
        // A crossfade cannot wait for its frame as a ramp can.
        let horizon = |timeline: &Timeline| {
            let is_ramp = timeline.shape == LaneShape::Line;
            if is_ramp && timeline.cost != DesignCost::Slow { soon } else { now }
        };
        while controller.link().is_some_and(|link| link.has_room())
            && let Some((start, index)) = self.next_due(horizon)
        {
            let timeline = &mut self.timelines[index];
            if timeline.cost == DesignCost::Slow {
                timeline.stride(start.max(now)).1.into_iter().for_each(|change| queue.push(change));
            } else {
                controller.live_mut().compiler_mut().step_budget = Some(DesignCost::SLOW_STEPS);
                let outcome = self.take_step(controller, index, start.max(now), shortest);
                controller.live_mut().compiler_mut().step_budget = None;
                outcome?;
            }
        }
        Ok(())
    }

    fn take_step(
        &mut self,
        controller: &mut InstanceController,
        index: usize,
        start: u64,
        shortest: u64,
    ) -> Result<()> {
        let (outcome, live) =
            (self.timelines[index].step(controller, start, shortest), controller.live());
        let is_new = |warning: &&Diagnostic| self.warned.insert(warning.location.to_string());
        if !live.is_outdated() {
            live.notices()
                .diagnose(&live.warnings().iter().filter(is_new).cloned().collect::<Vec<_>>());
        }
        outcome.inspect_err(|_| {
            let names: Vec<String> = self
                .timelines
                .remove(index)
                .readers
                .iter()
                .map(|reader| format!("`{}`", reader.param_id))
                .collect();
            let seconds = self.origin_s + start as f64 / self.rate_hz;
            live.notices().note(format!(
                "the automation of {} stops at {seconds:.3} s, where the patch cannot follow it",
                names.join(" and ")
            ));
        })
    }

    /// The earliest step's frame and timeline, of those that are due by their `horizon`.
    fn next_due(&self, horizon: impl Fn(&Timeline) -> u64) -> Option<(u64, usize)> {
        let due = |timeline: &Timeline| timeline.due().filter(|&due| due <= horizon(timeline));
        self.timelines
            .iter()
            .enumerate()
            .filter_map(|(index, timeline)| Some((due(timeline)?, index)))
            .min()
    }

    fn readers(&self) -> impl Iterator<Item = &LaneReader> {
        self.timelines.iter().flat_map(|timeline| &timeline.readers)
    }

    fn frames(&self, seconds: f64) -> u64 {
        (seconds * self.rate_hz) as u64
    }
}
