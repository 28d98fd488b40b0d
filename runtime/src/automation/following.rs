//! Steps all of a patch's timelines, in the order of time.

use std::collections::{HashSet, VecDeque};

use velour_core::reload::FADE_S;
use velour_patchlang::{Diagnostic, Mover};

use super::lane::{Gait, Lane};
use super::timeline::Timeline;
use super::track::Track;
use crate::error::Result;
use crate::instance::{Controller, Cost};

/// A param's parts are made ready this long before it moves, in case a fade is under way by then.
const ANTICIPATION_S: f64 = 0.1;

pub(crate) struct Automation {
    pub(super) timelines: Vec<Timeline>,
    /// The frames at which quick params set out from rest, in order.
    starts: VecDeque<(u64, Mover)>,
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
    pub fn new(lanes: &[Lane], controller: &Controller, origin_s: f64, may_fade: bool) -> Self {
        let rate_hz = f64::from(controller.rate_hz());
        let track = |lane: &Lane| Track::new(lane, rate_hz, origin_s);
        let is_joint = |lane: &&Lane| lane.gait == Gait::Line && lane.cost == Cost::Quick;
        let (joint, others): (Vec<&Lane>, Vec<&Lane>) = lanes.iter().partition(is_joint);
        let joint: Vec<Track> = joint.into_iter().map(track).collect();
        let mut starts = Vec::new();
        for track in joint.iter().filter(|_| may_fade || lanes.len() > 1) {
            starts.extend(track.starts().map(|frame| (frame, track.mover.clone())));
        }
        starts.sort_by_key(|start| start.0);
        let mut timelines = vec![Timeline::new(joint, Gait::Line, Cost::Quick, rate_hz)];
        // Costly params are mostly of one design, which they then pay for once.
        let is_costly = |lane: &&Lane| lane.gait == Gait::Line && lane.cost != Cost::Slow;
        let (costly, others): (Vec<&Lane>, Vec<&Lane>) = others.into_iter().partition(is_costly);
        let cost = costly
            .iter()
            .map(|lane| lane.cost)
            .max_by(|one, other| one.pause_s().total_cmp(&other.pause_s()));
        timelines.extend(cost.map(|cost| {
            Timeline::new(costly.into_iter().map(track).collect(), Gait::Line, cost, rate_hz)
        }));
        timelines.extend(
            others
                .into_iter()
                .map(|lane| Timeline::new(vec![track(lane)], lane.gait, lane.cost, rate_hz)),
        );
        let warned = controller
            .live()
            .warnings()
            .iter()
            .map(|warning| warning.location.to_string())
            .collect();
        Self {
            timelines,
            starts: starts.into(),
            must_wake: !lanes.is_empty(),
            rate_hz,
            origin_s,
            warned,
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
        self.tracks().map(Track::end).max().unwrap_or(0)
    }

    /// Those whose envelopes go on after `frame`.
    pub fn unfinished(&self, frame: u64) -> impl Iterator<Item = &Mover> {
        self.tracks().filter(move |track| track.end() > frame).map(|track| &track.mover)
    }

    /// Gets ready for the params that will soon move, if the processor can take a swap.
    pub fn anticipate(&mut self, controller: &mut Controller, now: u64) -> Result<()> {
        if std::mem::take(&mut self.must_wake)
            && controller.is_ready()
            && let Some(link) = controller.link()
        {
            link.wake();
        }
        let horizon = now + self.frames(ANTICIPATION_S);
        let count = self.starts.partition_point(|start| start.0 <= horizon);
        if count == 0 || !controller.is_ready() {
            return Ok(());
        }
        let soon: Vec<(u64, Mover)> = self.starts.drain(..count).collect();
        let on_its_way = |(start, mover): &(u64, Mover)| {
            let track = self.tracks().find(|track| track.mover == *mover)?;
            let corner = track.corners_after(start + 1).first().copied().unwrap_or(u64::MAX);
            Some(track.at(corner.min(start + self.frames(FADE_S)) as f64))
        };
        // A value that does not compile is reported when its time comes.
        let Ok(later) = controller.live_mut().foresee(soon.iter().filter_map(on_its_way)) else {
            return Ok(());
        };
        controller.link().map_or(Ok(()), |link| link.anticipate(&later.patch, soon[count - 1].0))
    }

    /// Takes the next step, if that starts by `now`.
    pub fn step(&mut self, controller: &mut Controller, now: u64) -> Result<bool> {
        let Some((start, index)) = self.next_due(|_| now) else { return Ok(false) };
        self.take_step(controller, index, start, 1).map(|()| true)
    }

    pub(super) fn take_step(
        &mut self,
        controller: &mut Controller,
        index: usize,
        start: u64,
        shortest: u64,
    ) -> Result<()> {
        let (outcome, live) =
            (self.timelines[index].step(controller, start, shortest), controller.live());
        let is_new = |warning: &&Diagnostic| self.warned.insert(warning.location.to_string());
        live.notices()
            .diagnose(&live.warnings().iter().filter(is_new).cloned().collect::<Vec<_>>());
        outcome.inspect_err(|_| {
            let names: Vec<String> = self
                .timelines
                .remove(index)
                .tracks
                .iter()
                .map(|track| format!("`{}`", track.mover))
                .collect();
            let seconds = self.origin_s + start as f64 / self.rate_hz;
            live.notices().note(format!(
                "the automation of {} stops at {seconds:.3} s, where the patch cannot follow it",
                names.join(" and ")
            ));
        })
    }

    /// The earliest step's frame and timeline, of those that are due by their `horizon`.
    pub(super) fn next_due(&self, horizon: impl Fn(&Timeline) -> u64) -> Option<(u64, usize)> {
        let due = |timeline: &Timeline| timeline.due().filter(|&due| due <= horizon(timeline));
        self.timelines
            .iter()
            .enumerate()
            .filter_map(|(index, timeline)| Some((due(timeline)?, index)))
            .min()
    }

    pub(super) fn tracks(&self) -> impl Iterator<Item = &Track> {
        self.timelines.iter().flat_map(|timeline| &timeline.tracks)
    }

    pub(super) fn frames(&self, seconds: f64) -> u64 {
        (seconds * self.rate_hz) as u64
    }
}
