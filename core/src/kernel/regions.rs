//! Chooses the runs of steps that become kernels.

use std::ops::Range;

use foldhash::HashSet;

use super::item::{GATHERED_LINES, GATHERED_OPERATIONS, Item, LONGEST_OWN_LINE, Lanes, SHORT_RUN};
use super::work::Work;
use crate::contract::{Ring, SPARE_HISTORY_S, TILE};
use crate::schedule::{MAX_IN_SERIES, Schedule, Step};

/// The most operations of a loop that shares a kernel with others, and of what it takes along.
const SMALL_LOOP: usize = 128;
const SMALL_GAP: usize = 32;
/// Of all kernels together, which bounds the time to compile and the memory. The rest is interpreted.
const MAX_OPERATIONS: usize = 200_000;
const MAX_ROW_BYTES: usize = 64 << 20;
/// So few are as quick in the interpreter.
const FEWEST_OPERATIONS: usize = 6;

#[derive(Clone, Debug)]
pub(crate) struct Region {
    pub steps: Range<usize>,
    pub lanes: Lanes,
    /// The ticks between its samples.
    pub period: u64,
    /// The most samples that it is run for at a time.
    pub run_samples: usize,
    /// The interpreter would have to cut its runs short.
    pub has_short_loop: bool,
    work: Work,
}

impl Region {
    /// About as much as its rows can take, with its dials.
    fn row_bytes(&self, schedule: &Schedule) -> usize {
        let Work { lines, states, dials, .. } = self.work;
        let rate =
            schedule.circuit.rate.hertz() * schedule.ticks_per_frame as f64 / self.period as f64;
        let rows =
            Ring::history_samples(LONGEST_OWN_LINE, (SPARE_HISTORY_S * rate) as usize) + TILE;
        let slots = if self.lanes == Lanes::Signals { lines + states + dials } else { 0 };
        slots * rows * size_of::<f32>()
    }

    /// The delays that it both writes and reads a frame at a time.
    pub(super) fn own_delays(&self, schedule: &Schedule) -> impl Iterator<Item = usize> {
        let steps =
            if self.lanes == Lanes::Signals { &schedule.steps[self.steps.clone()] } else { &[] };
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
    let item = |start: usize| (start < steps.end).then(|| Item::new(schedule, start));
    let items: Vec<Item> =
        std::iter::successors(item(steps.start), |last| item(last.steps.end)).collect();
    let mut rest = &items[..];
    while let Some(first) = rest.first() {
        let (taken, lanes) = match (with_company(rest), first.lanes) {
            (Some(taken), _) => (taken, Some(Lanes::Signals)),
            (_, Some(Lanes::Signals)) => (series(rest), first.lanes),
            (_, Some(Lanes::Frames)) => (gathered(rest), first.lanes),
            (_, None) => (1, None),
        };
        let group;
        (group, rest) = rest.split_at(taken);
        if let Some(region) = lanes.and_then(|lanes| region(group, lanes, chunk_ticks)) {
            regions.push(region);
            continue;
        }
        for Item { steps, .. } in group {
            if let Step::Chunked { chunk_ticks, .. } = schedule.steps[steps.start] {
                divide(schedule, steps.start + 1..steps.end, chunk_ticks, regions);
            }
        }
    }
}

/// `None` if `items` are not worth a kernel.
fn region(items: &[Item], lanes: Lanes, chunk_ticks: u64) -> Option<Region> {
    let (steps, period) =
        (items[0].steps.start..items[items.len() - 1].steps.end, items[0].period?);
    let run_samples = (chunk_ticks / period) as usize;
    let has_short_loop = items.iter().any(|item| item.tightest < 2 * SHORT_RUN);
    // The interpreter mostly has nothing to do for a read.
    let operations = total(items.iter().filter(|item| !item.is_read)).operations;
    let is_worth_it = run_samples >= SHORT_RUN && operations >= FEWEST_OPERATIONS;
    let region =
        Region { steps, lanes, period, run_samples, has_short_loop, work: total(items.iter()) };
    (lanes == Lanes::Signals || is_worth_it).then_some(region)
}

/// How many of `items` are a lone small loop, and the few steps on each side of it that it has time
/// for while it waits for itself.
fn with_company(items: &[Item]) -> Option<usize> {
    let period = items.first()?.period;
    let light = |items: &[Item]| {
        let mut operations = 0;
        let is_light = |item: &&Item| {
            operations += item.work.operations.max(1);
            item.is_light && item.period == period && operations <= SMALL_GAP
        };
        items.iter().take_while(is_light).count()
    };
    let before = light(items);
    let own = items.get(before).filter(|item| item.lanes == Some(Lanes::Signals))?;
    let is_lone =
        own.period == period && own.work.operations <= SMALL_LOOP && own.work.errands == 0;
    (is_lone && series(&items[before..]) == 1).then(|| before + 1 + light(&items[before + 1..]))
}

/// How many of `items` are small loops and what little lies between them. A series that is too long
/// for one kernel is cut into equal pieces.
fn series(items: &[Item]) -> usize {
    let (mut ends, mut gap, mut recursions) = (Vec::new(), 0, 0);
    for (index, item @ Item { work, .. }) in items.iter().enumerate() {
        let is_loop = item.lanes == Some(Lanes::Signals);
        gap = if is_loop { 0 } else { gap + work.operations };
        let is_small = work.errands + work.calls == 0
            && work.operations <= SMALL_LOOP * work.recursions.max(1);
        if !(is_small && item.period == items[0].period && (is_loop || item.can_lag))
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

/// How many of `items` share a kernel along time with the first.
fn gathered(items: &[Item]) -> usize {
    let mut work = items[0].work;
    let joins = |item: &&Item| {
        work = work + item.work;
        (item.lanes, item.period) == (items[0].lanes, items[0].period)
            && work.operations <= GATHERED_OPERATIONS
            && work.lines <= GATHERED_LINES
    };
    1 + items[1..].iter().take_while(joins).count()
}

fn total<'a>(items: impl Iterator<Item = &'a Item>) -> Work {
    items.fold(Work::default(), |sum, item| sum + item.work)
}
