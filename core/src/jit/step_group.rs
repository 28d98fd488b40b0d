//! Classifies a step, or a whole feedback loop, by the vectoriser that suits it.

use std::ops::Range;

use super::op_counts::{OpCounts, needs_callback};
use super::program::WIDTH;
use crate::circuit::{Part, PartKind};
use crate::schedule::{MAX_PIPELINED_CHANNELS, Schedule, Step, period};
use crate::signal::Signal;

/// Each callback costs as much as the interpreter takes for this many operations.
const OPERATIONS_PER_CALLBACK: usize = 8;
/// In fewer samples a kernel takes about as long to set up as to run.
pub(super) const SHORT_RUN: usize = 32;
/// With more, a kernel's code or its lines would crowd the first-level caches.
pub(super) const MAX_MERGED_OPERATIONS: usize = 2000;
pub(super) const MAX_MERGED_LINES: usize = 64;
/// In a longer loop, more recursions than these gain from a pipeline of their own.
const FEW_RECURSIONS: usize = 6;
/// So many operations take no longer frame by frame than several kernels take to start.
const FEW_OPERATIONS: usize = 64;
/// A longer line stays in its ring, since its rows would lie far apart.
pub(super) const MAX_ROW_DELAY: usize = 64;

/// Whether a kernel might keep a line of `part` in its rows, which hold only a short history.
pub(crate) fn may_keep_lines(part: &Part) -> bool {
    let PartKind::Delay(delay) = &part.kind else { return false };
    !needs_callback(part)
        && !part.is_gathered()
        && delay.longest.iter().any(|&age| age <= MAX_ROW_DELAY)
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
    /// The node of its last step.
    pub owner: Option<Signal>,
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
        let work = total(schedule, own);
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
        // The interpreter would take only a few of its channels at a time.
        let is_recursion = work.sequential > 0
            && part.is_some_and(|part| matches!(part.kind, PartKind::Custom(_)));
        // A gather finds its samples from where the kernel writes them.
        let lacks_cursor = |step: &Step| matches!(*step, Step::Run(part) if parts[part].is_gathered() && !own.contains(&Step::Write(part)));
        let is_sequential =
            shortest_chunk < WIDTH || work.sequential > 0 || own.iter().any(lacks_cursor);
        let lanes = if period.is_none() {
            None
        } else if let Step::PerSample { .. } = first {
            (work.operations >= OPERATIONS_PER_CALLBACK * work.callbacks)
                .then_some(LaneAxis::Signals)
        } else if work.callbacks > 0 || (work.gathers > 0 && outermost >= SHORT_RUN) {
            // Over long chunks, a tap that loads whole vectors is faster than a gather.
            None
        } else if is_sequential || is_long_cascade {
            (outermost < SHORT_RUN
                || is_long_cascade
                || is_recursion
                || is_best_whole(schedule, own, work))
            .then_some(LaneAxis::Signals)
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
        let can_lag = work.callbacks + work.sequential + work.gathers == 0
            && match (first, kind) {
                (Step::Write(part), Some(PartKind::Delay(delay))) => {
                    delay.longest.iter().all(|&age| age <= MAX_ROW_DELAY)
                        && !schedule.lent_delays.contains(&schedule.origin(part))
                }
                _ => kind.is_some(),
            };
        let is_read = matches!((first, kind), (Step::Run(_), Some(PartKind::Delay(_))));
        let is_light = can_lag
            && matches!(
                kind,
                Some(PartKind::Weighted(_) | PartKind::Fused(_) | PartKind::Delay(_))
            );
        let owner = own[own.len() - 1].part().map(|part| parts[part].owner);
        Self { steps, work, period, lanes, owner, is_read, can_lag, is_light }
    }
}

/// Whether a loop that has per-sample loops inside it is faster in one kernel with them: little else
/// is in it, and then their latencies overlap.
fn is_best_whole(schedule: &Schedule, steps: &[Step], work: OpCounts) -> bool {
    let inner = |(index, step): (usize, &Step)| match *step {
        Step::PerSample { steps: body } => total(schedule, &steps[index + 1..][..body]).operations,
        _ => 0,
    };
    let inner: usize = steps.iter().enumerate().map(inner).sum();
    inner > 0
        && work.recursions <= FEW_RECURSIONS
        && work.calls == 0
        && work.operations <= FEW_OPERATIONS.max(2 * inner)
}

fn total(schedule: &Schedule, steps: &[Step]) -> OpCounts {
    steps.iter().fold(OpCounts::default(), |sum, &step| sum + OpCounts::of(schedule, step))
}
