//! Cuts envelopes into linear ramps, and has the coefficients computed at the end of each.

use std::sync::Arc;

use velour_core::motion::{DirectGains, Timing};
use velour_core::tape::{ParamSet, Replay, Tape};
use velour_files::Result;
use velour_patchlang::CompiledPatch;

use super::lane::LaneShape;
use super::reader::LaneReader;
use crate::instance::{DesignCost, InstanceController, ParamChange, control_period};

/// The longest line of params that a replay computes, unless that replay is long itself.
const CONTROL_PERIOD_S: f64 = 512.0 / 48_000.0;
/// A replay of fewer instructions than this is run at every corner of an envelope.
const CHEAP_INSTRUCTIONS: usize = 256;
/// A compiled param's lines meet its corners, unless it has more in one pause than this.
const MAX_CORNERS_MET: usize = 2;

pub(super) struct Timeline {
    pub readers: Vec<LaneReader>,
    pub shape: LaneShape,
    /// That of its latest step.
    pub cost: DesignCost,
    /// Those of the latest tape, if its params reach any.
    gains: Option<(Arc<Tape>, DirectGains)>,
    rate_hz: f64,
    /// The frame up to which it has been followed, and the first at which the next step may start.
    done: u64,
    earliest: u64,
}

impl Timeline {
    pub fn new(readers: Vec<LaneReader>, shape: LaneShape, rate_hz: f64) -> Self {
        Self { readers, shape, cost: DesignCost::Quick, gains: None, rate_hz, done: 0, earliest: 0 }
    }

    /// Has it keep its lines short enough for `gains`, which are those of `patch`.
    pub fn following(self, gains: DirectGains, patch: &CompiledPatch) -> Self {
        Self { gains: Some((patch.program.tape().clone(), gains)), ..self }
    }

    /// The frame at which its next step starts.
    pub fn due(&self) -> Option<u64> {
        let is_moving = self.readers.iter().filter_map(|reader| reader.next_move(self.done));
        is_moving.min().map(|frame| frame.max(self.earliest))
    }

    /// Takes the step that starts at `start`. No line is cut shorter than `shortest` frames.
    pub fn step(
        &mut self,
        controller: &mut InstanceController,
        start: u64,
        shortest: u64,
    ) -> Result<()> {
        let before = (self.done, self.earliest);
        let (timing, changes) = match self.replayed_params(controller.patch(), start) {
            Some(params) => {
                let end = self.end_of_line(controller.patch(), params, start, shortest);
                self.line(start, end)
            }
            None => self.stride(start),
        };
        let outcome = controller.apply_with(timing, &changes);
        self.cost = DesignCost::of(controller.live().new_steps());
        if outcome.is_err() && controller.live().is_over_budget() {
            (self.cost, (self.done, self.earliest)) = (DesignCost::Slow, before);
            return Ok(());
        }
        outcome.and_then(|()| controller.send())
    }

    /// A step for params that have to be compiled, whose length depends on what that has cost.
    pub fn stride(&mut self, start: u64) -> (Timing, Vec<ParamChange>) {
        let latest = start + self.frames(self.cost.pause_s());
        if self.shape != LaneShape::Line {
            (self.done, self.earliest) = (start + 1, latest);
            return (
                Timing::Jump,
                self.readers.iter().map(|reader| reader.change_at(start)).collect(),
            );
        }
        let ahead = self.readers.iter().flat_map(|reader| {
            reader.corners_after(start).iter().take_while(|&&corner| corner <= latest)
        });
        let mut corners: Vec<u64> = ahead.copied().collect();
        corners.sort_unstable();
        corners.dedup();
        let end = match &corners[..] {
            [] => latest,
            all @ [first, ..] if all.len() <= MAX_CORNERS_MET => *first,
            [.., last] => *last,
        };
        self.line(start, end)
    }

    fn line(&mut self, start: u64, end: u64) -> (Timing, Vec<ParamChange>) {
        let changes = self.moving_before(end).map(|reader| reader.change_at(end)).collect();
        self.done = end;
        (Timing::Line { start, end }, changes)
    }

    /// The params that move within a control period, if a replay can compute them all.
    fn replayed_params(&self, patch: &CompiledPatch, start: u64) -> Option<ParamSet> {
        (self.shape == LaneShape::Line && self.cost == DesignCost::Quick).then_some(())?;
        let mut moving = self.moving_before(start + self.frames(CONTROL_PERIOD_S));
        moving.try_fold(ParamSet::NONE, |all, reader| {
            Some(all | patch.replayable(&reader.param_id)?.param)
        })
    }

    fn end_of_line(
        &mut self,
        patch: &CompiledPatch,
        params: ParamSet,
        start: u64,
        shortest: u64,
    ) -> u64 {
        let cost = patch.program.tape().cost(params);
        let is_cheap = cost < CHEAP_INSTRUCTIONS || self.gains.is_some();
        let shortest = shortest.max(if is_cheap { 1 } else { control_period(cost) });
        let corners = self
            .readers
            .iter()
            .filter_map(|reader| reader.corners_after(start + shortest - 1).first());
        let way = corners.min().map_or(shortest, |corner| corner - start);
        // Equal lines up to the corner leave no stub.
        let longest = way.div_ceil(way.div_ceil(self.frames(CONTROL_PERIOD_S).max(shortest)));
        start + self.straight_frames(patch, start, shortest, longest.max(shortest))
    }

    /// The length of a line that the gains outside loops stay close to.
    fn straight_frames(
        &mut self,
        patch: &CompiledPatch,
        start: u64,
        shortest: u64,
        longest: u64,
    ) -> u64 {
        let Some((tape, gains)) = &mut self.gains else { return longest };
        if !Arc::ptr_eq(tape, patch.program.tape()) {
            (*tape, *gains) = (patch.program.tape().clone(), DirectGains::of(&patch.program));
        }
        let mut frames = longest;
        loop {
            let bend = gains.curvature(|share, replay: &mut Replay| {
                for reader in &self.readers {
                    let value = || reader.at(start as f64 + share * frames as f64);
                    patch.replayable(&reader.param_id).map(|input| input.assign(&value(), replay));
                }
            });
            match frames {
                _ if bend.excess <= 1.0 => return frames,
                // A step would click.
                _ if frames <= shortest && bend.is_step => return longest,
                _ if frames <= shortest => return frames,
                _ => {
                    frames =
                        shortest.max((frames as f64 * (0.8 / bend.excess.sqrt()).max(0.25)) as u64)
                }
            }
        }
    }

    /// Those that have set out by `end` since the latest step.
    fn moving_before(&self, end: u64) -> impl Iterator<Item = &LaneReader> {
        let is_moving = move |reader: &&LaneReader| {
            reader.next_move(self.done).is_some_and(|frame| frame < end)
        };
        self.readers.iter().filter(is_moving)
    }

    fn frames(&self, seconds: f64) -> u64 {
        ((seconds * self.rate_hz) as u64).max(1)
    }
}
