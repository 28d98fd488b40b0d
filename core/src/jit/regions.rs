//! Chooses the regions of a schedule that the JIT compiles.

use std::ops::Range;

use foldhash::HashSet;

use super::op_counts::OpCounts;
use super::step_group::{
    LaneAxis, MAX_MERGED_LINES, MAX_MERGED_OPERATIONS, MAX_ROW_DELAY, SHORT_RUN, StepGroup,
};
use crate::contract::{RingBuffer, SPARE_HISTORY_S, TILE};
use crate::schedule::{MAX_IN_SERIES, Schedule, Step};

/// The most operations of a loop that shares a kernel, and of the steps between such loops.
const SMALL_LOOP: usize = 128;
const SMALL_GAP: usize = 32;
/// Of all kernels together, which bounds the time to compile and the memory. The rest is interpreted.
const MAX_OPERATIONS: usize = 200_000;
const MAX_ROW_BYTES: usize = 64 << 20;
/// With fewer, the interpreter is as fast.
const MIN_OPERATIONS: usize = 6;

#[derive(Clone, Debug)]
pub(crate) struct Region {
    pub steps: Range<usize>,
    pub lanes: LaneAxis,
    /// The ticks between its samples.
    pub period: u64,
    /// The most samples that it is run for at a time.
    pub run_samples: usize,
    work: OpCounts,
}

impl Region {
    /// An upper estimate of its rows' size, with its smoothers.
    fn row_bytes(&self, schedule: &Schedule) -> usize {
        let OpCounts { lines, states, smoothers, .. } = self.work;
        let rate =
            schedule.circuit.rate.hertz() * schedule.ticks_per_frame as f64 / self.period as f64;
        let rows =
            RingBuffer::history_samples(MAX_ROW_DELAY, (SPARE_HISTORY_S * rate) as usize) + TILE;
        let slots = if self.lanes == LaneAxis::Signals { lines + states + smoothers } else { 0 };
        slots * rows * size_of::<f32>()
    }

    /// The delays that it both writes and reads a frame at a time.
    pub(super) fn own_delays(&self, schedule: &Schedule) -> impl Iterator<Item = usize> {
        let steps =
            if self.lanes == LaneAxis::Signals { &schedule.steps[self.steps.clone()] } else { &[] };
        let written = |step: &Step| if let Step::Write(part) = *step { Some(part) } else { None };
        let written: HashSet<usize> = steps.iter().filter_map(written).collect();
        steps.iter().filter_map(move |step| match step {
            Step::Run(part) if written.contains(part) => Some(*part),
            _ => None,
        })
    }
}

/// In the order of their steps.
pub(super) fn choose(schedule: &Schedule) -> Vec<Region> {
    let (mut regions, pass_ticks) =
        (Vec::new(), schedule.pass_frames as u64 * schedule.ticks_per_frame);
    divide(schedule, 0..schedule.steps.len(), pass_ticks, &mut regions);
    let (mut operations, mut row_bytes) = (MAX_OPERATIONS, MAX_ROW_BYTES);
    regions.retain(|region| {
        let left = operations
            .checked_sub(region.work.operations)
            .zip(row_bytes.checked_sub(region.row_bytes(schedule)));
        left.inspect(|&left| (operations, row_bytes) = left).is_some()
    });
    regions
}

/// `steps` run for `chunk_ticks` at a time.
fn divide(schedule: &Schedule, steps: Range<usize>, chunk_ticks: u64, regions: &mut Vec<Region>) {
    let group = |start: usize| (start < steps.end).then(|| StepGroup::new(schedule, start));
    let groups: Vec<StepGroup> =
        std::iter::successors(group(steps.start), |last| group(last.steps.end)).collect();
    let mut rest = &groups[..];
    while let Some(first) = rest.first() {
        let (taken, lanes) = match (loop_with_neighbours(rest), first.lanes) {
            (Some(taken), _) => (taken, Some(LaneAxis::Signals)),
            (_, Some(LaneAxis::Signals)) => (with_rest_of_node(rest, series(rest)), first.lanes),
            (_, Some(LaneAxis::Frames)) => (merged_count(rest), first.lanes),
            (_, None) => (1, None),
        };
        let run;
        (run, rest) = rest.split_at(taken);
        if let Some(region) = lanes.and_then(|lanes| region(run, lanes, chunk_ticks)) {
            regions.push(region);
            continue;
        }
        for StepGroup { steps, .. } in run {
            if let Step::Chunked { chunk_ticks, .. } = schedule.steps[steps.start] {
                divide(schedule, steps.start + 1..steps.end, chunk_ticks, regions);
            }
        }
    }
}

/// `None` if `groups` are not worth a kernel.
fn region(groups: &[StepGroup], lanes: LaneAxis, chunk_ticks: u64) -> Option<Region> {
    let (steps, period) =
        (groups[0].steps.start..groups[groups.len() - 1].steps.end, groups[0].period?);
    let run_samples = (chunk_ticks / period) as usize;
    // The interpreter mostly has nothing to do for a read.
    let operations = total(groups.iter().filter(|group| !group.is_read)).operations;
    let is_worth_it = run_samples >= SHORT_RUN && operations >= MIN_OPERATIONS;
    let region = Region { steps, lanes, period, run_samples, work: total(groups.iter()) };
    (lanes == LaneAxis::Signals || is_worth_it).then_some(region)
}

/// How many of `groups` are a single small loop and a few light steps on each side of it. Those run
/// for free while the loop waits on its own latency.
fn loop_with_neighbours(groups: &[StepGroup]) -> Option<usize> {
    let period = groups.first()?.period;
    let light = |groups: &[StepGroup]| {
        let mut operations = 0;
        let is_light = |group: &&StepGroup| {
            operations += group.work.operations.max(1);
            group.is_light && group.period == period && operations <= SMALL_GAP
        };
        groups.iter().take_while(is_light).count()
    };
    let before = light(groups);
    let own = groups.get(before).filter(|group| group.lanes == Some(LaneAxis::Signals))?;
    let is_lone =
        own.period == period && own.work.operations <= SMALL_LOOP && own.work.callbacks == 0;
    (is_lone && series(&groups[before..]) == 1).then(|| before + 1 + light(&groups[before + 1..]))
}

/// How many of `groups` are small loops with little between them. A series that is too long for one
/// kernel is cut into equal pieces.
fn series(groups: &[StepGroup]) -> usize {
    let (mut ends, mut gap, mut recursions) = (Vec::new(), 0, 0);
    for (index, group @ StepGroup { work, .. }) in groups.iter().enumerate() {
        let is_loop = group.lanes == Some(LaneAxis::Signals);
        gap = if is_loop { 0 } else { gap + work.operations };
        let is_small = work.callbacks + work.calls == 0
            && work.operations <= SMALL_LOOP * work.recursions.max(1);
        if !(is_small && group.period == groups[0].period && (is_loop || group.can_lag))
            || gap > SMALL_GAP
            || recursions > 8 * MAX_IN_SERIES
        {
            break;
        }
        recursions += work.recursions;
        ends.extend(is_loop.then_some((index + 1, recursions)));
    }
    let Some(&(_, all)) = ends.last() else { return 1 };
    let share = all.div_ceil(all.div_ceil(MAX_IN_SERIES));
    ends.iter().take_while(|end| end.1 <= share).last().map_or(1, |end| end.0)
}

/// Adds the sums with which the node of the last of `taken` groups ends, as an allpass does. Then
/// fewer signals have to leave the kernel's lanes.
fn with_rest_of_node(groups: &[StepGroup], taken: usize) -> usize {
    let last = &groups[taken - 1];
    let is_rest = |group: &&StepGroup| {
        group.is_light && (group.owner, group.period) == (last.owner, last.period)
    };
    taken + groups[taken..].iter().take_while(is_rest).count()
}

/// How many of `groups` share a loop-vectorised kernel with the first.
fn merged_count(groups: &[StepGroup]) -> usize {
    let mut work = groups[0].work;
    let joins = |group: &&StepGroup| {
        work = work + group.work;
        (group.lanes, group.period) == (groups[0].lanes, groups[0].period)
            && work.operations <= MAX_MERGED_OPERATIONS
            && work.lines <= MAX_MERGED_LINES
    };
    1 + groups[1..].iter().take_while(joins).count()
}

fn total<'a>(groups: impl Iterator<Item = &'a StepGroup>) -> OpCounts {
    groups.fold(OpCounts::default(), |sum, group| sum + group.work)
}
