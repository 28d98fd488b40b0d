//! Classifies a step, or a whole feedback loop, by the vectoriser that suits it.

use std::ops::Range;

use super::op_counts::{OpCounts, needs_callback};
use super::program::WIDTH;
use crate::circuit::{Part, PartKind};
use crate::schedule::{MAX_PIPELINED_CHANNELS, Schedule, Step, period};

/// Each callback costs as much as the interpreter takes for this many operations.
const OPERATIONS_PER_CALLBACK: usize = 8;
/// In fewer samples a kernel takes about as long to set up as to run.
pub(super) const SHORT_RUN: usize = 32;
/// With more, a kernel's code or its lines would crowd the first-level caches.
pub(super) const MAX_MERGED_OPERATIONS: usize = 2000;
pub(super) const MAX_MERGED_LINES: usize = 64;
/// A longer line stays in its ring, since its rows would lie far apart.
pub(super) const MAX_ROW_DELAY: usize = 64;

/// Whether a kernel might keep a line of `part` in its rows, which hold only a short history.
pub(crate) fn may_keep_lines(part: &Part) -> bool {
    let PartKind::Delay(delay) = &part.kind else { return false };
    !needs_callback(part) && delay.longest.iter().any(|&age| age <= MAX_ROW_DELAY)
}

/// What the lanes of a kernel's vectors hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LaneAxis {
    /// Successive frames, for the loop vectoriser. No feedback loop is shorter than a vector.
    Frames,
    /// Isomorphic signals at one frame, for the SLP vectoriser.
    Signals,
}

pub(super) struct StepGroup {
    pub steps: Range<usize>,
    pub work: OpCounts,
    /// `None` if it has several rates.
    pub period: Option<u64>,
    /// `None` if the interpreter does it better.
    pub lanes: Option<LaneAxis>,
    pub is_read: bool,
    /// It can run between the stages of a pipelined kernel, which a write to a ring cannot.
    pub can_lag: bool,
    /// It can too, and is only sums or lines.
    pub is_light: bool,
}

impl StepGroup {
    pub fn new(schedule: &Schedule, start: usize) -> Self {
        let (parts, first) = (&schedule.circuit.parts, schedule.steps[start]);
        let steps = start..start + first.body_length() + 1;
        let own = &schedule.steps[steps.clone()];
        let work =
            own.iter().fold(OpCounts::default(), |sum, &step| sum + OpCounts::of(schedule, step));
        let rates = own.iter().filter_map(|step| Some(parts[step.part()?].rate));
        let mut periods = rates.map(|rate| period(rate, schedule.ticks_per_frame));
        let period = periods.next().filter(|&first| periods.all(|other| other == first));
        let chunk = |step: &Step| match *step {
            Step::PerSample { .. } => 1,
            Step::Chunked { chunk_ticks, .. } => (chunk_ticks / period.unwrap_or(1)) as usize,
            _ => usize::MAX,
        };
        let (outermost, shortest_chunk) = (chunk(&first), own.iter().map(chunk).min().unwrap_or(0));

        let part = first.part().map(|part| &parts[part]);
        // Its stages fill more lanes than its channels do.
        let is_long_cascade = part.is_some_and(|part| {
            part.width <= MAX_PIPELINED_CHANNELS && work.recursions >= 2 + 2 * part.width
        });
        let lanes = if period.is_none() {
            None
        } else if let Step::PerSample { .. } = first {
            (work.operations >= OPERATIONS_PER_CALLBACK * work.callbacks)
                .then_some(LaneAxis::Signals)
        } else if work.callbacks > 0 {
            None
        } else if shortest_chunk < WIDTH || is_long_cascade {
            (outermost < SHORT_RUN || is_long_cascade).then_some(LaneAxis::Signals)
        } else {
            let is_compact = work.operations <= MAX_MERGED_OPERATIONS
                && work.lines <= 2 * MAX_MERGED_LINES
                && work.oversized == 0;
            // Smoothed gains reach a kernel through buffers, which pays only if the interpreter's
            // chunks are short.
            let suits_smoothers = work.smoothers == 0 || shortest_chunk < 2 * SHORT_RUN;
            ((is_compact || outermost < 2 * SHORT_RUN) && work.calls == 0 && suits_smoothers)
                .then_some(LaneAxis::Frames)
        };

        let kind = part.map(|part| &part.kind);
        let can_lag = work.callbacks == 0
            && match (first, kind) {
                (Step::Write(part), Some(PartKind::Delay(delay))) => {
                    delay.longest.iter().all(|&age| age <= MAX_ROW_DELAY)
                        && !schedule.lent_delays.contains(&part)
                }
                _ => kind.is_some(),
            };
        let is_read = matches!((first, kind), (Step::Run(_), Some(PartKind::Delay(_))));
        let is_light = can_lag
            && matches!(
                kind,
                Some(PartKind::Weighted(_) | PartKind::Fused(_) | PartKind::Delay(_))
            );
        Self { steps, work, period, lanes, is_read, can_lag, is_light }
    }
}
