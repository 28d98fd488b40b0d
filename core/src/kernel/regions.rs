//! Chooses the runs of steps that become kernels.

use std::ops::Range;

use foldhash::HashSet;

use super::program::WIDTH;
use super::trace::LONGEST_OWN_LINE;
use super::work::Work;
use crate::circuit::PartKind;
use crate::schedule::{MOST_IN_SERIES, Schedule, Step, period};

/// A loop with more is left to the interpreter, which bounds the time to compile.
const MOST_OPERATIONS: usize = 100_000;
/// In fewer samples a kernel takes about as long to set up as to run.
pub(crate) const SHORT_RUN: usize = 32;
/// Each errand costs as much as the interpreter takes for this many operations.
const OPERATIONS_PER_ERRAND: usize = 8;
/// The most operations of a loop that shares a kernel with others, and between two such.
const SMALL_LOOP: usize = 128;
const SMALL_GAP: usize = 32;
/// Steps are gathered until their code or their lines would crowd the first-level caches.
const GATHERED_OPERATIONS: usize = 2000;
const GATHERED_LINES: usize = 64;
/// So few are as quick in the interpreter.
const FEWEST_OPERATIONS: usize = 6;

/// What lies side by side in a kernel's vectors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lanes {
    /// Successive frames of one signal. No loop is shorter than a vector.
    Frames,
    /// Like signals, one frame at a time.
    Signals,
}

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
}

impl Region {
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
    let mut chooser = Chooser { schedule, regions: Vec::new() };
    chooser.body(0..schedule.steps.len(), schedule.pass_frames as u64 * schedule.ticks_per_frame);
    chooser.regions
}

/// A step, or a whole loop.
struct Item {
    steps: Range<usize>,
    work: Work,
    /// `None` if it has several rates.
    period: Option<u64>,
    /// The shortest chunk in it, in samples.
    tightest: usize,
    lanes: Option<Lanes>,
}

struct Chooser<'a> {
    schedule: &'a Schedule,
    regions: Vec<Region>,
}

impl Chooser<'_> {
    fn body(&mut self, steps: Range<usize>, chunk_ticks: u64) {
        let (mut items, mut start) = (Vec::new(), steps.start);
        while start < steps.end {
            items.push(self.item(start));
            start = items[items.len() - 1].steps.end;
        }
        let mut rest = &items[..];
        while let Some(first) = rest.first() {
            let taken = match first.lanes {
                Some(Lanes::Signals) => self.series(rest),
                Some(Lanes::Frames) => gathered(rest),
                None => 1,
            };
            let group;
            (group, rest) = rest.split_at(taken);
            if !self.add(group, chunk_ticks) {
                for item in group {
                    if let Step::Chunked { chunk_ticks, .. } = self.schedule.steps[item.steps.start]
                    {
                        self.body(item.steps.start + 1..item.steps.end, chunk_ticks);
                    }
                }
            }
        }
    }

    /// Returns whether `items` are worth a kernel.
    fn add(&mut self, items: &[Item], chunk_ticks: u64) -> bool {
        let (Some(lanes), Some(period)) = (items[0].lanes, items[0].period) else { return false };
        let steps = items[0].steps.start..items[items.len() - 1].steps.end;
        let run_samples = (chunk_ticks / period) as usize;
        let has_short_loop = items.iter().any(|item| item.tightest < 2 * SHORT_RUN);
        let is_worthwhile = match lanes {
            Lanes::Signals => true,
            Lanes::Frames => {
                run_samples >= SHORT_RUN
                    && total(items).operations - self.reads(items) >= FEWEST_OPERATIONS
            }
        };
        if is_worthwhile {
            self.regions.push(Region { steps, lanes, period, run_samples, has_short_loop });
        }
        is_worthwhile
    }

    /// The interpreter mostly does nothing for these.
    fn reads(&self, items: &[Item]) -> usize {
        let is_read = |item: &&Item| {
            item.work.lines > 0 && matches!(self.schedule.steps[item.steps.start], Step::Run(_))
        };
        items.iter().filter(is_read).map(|item| item.work.operations).sum()
    }

    fn item(&self, start: usize) -> Item {
        let Schedule { circuit, steps: all, ticks_per_frame, .. } = self.schedule;
        let steps = start..start + all[start].body_length() + 1;
        let own = &all[steps.clone()];
        let work =
            own.iter().fold(Work::default(), |sum, &step| sum + Work::of(self.schedule, step));
        let mut periods = own.iter().filter_map(|step| match step {
            Step::Run(part) | Step::Write(part) => {
                Some(period(circuit.parts[*part].rate, *ticks_per_frame))
            }
            _ => None,
        });
        let period = periods.next().filter(|&first| periods.all(|other| other == first));
        let chunk = |step: &Step| match *step {
            Step::PerSample { .. } => 1,
            Step::Chunked { chunk_ticks, .. } => (chunk_ticks / period.unwrap_or(1)) as usize,
            _ => usize::MAX,
        };
        let (outermost, tightest) = (chunk(&own[0]), own.iter().map(chunk).min().unwrap_or(0));
        let lanes = if period.is_none() || work.operations > MOST_OPERATIONS {
            None
        } else if let Step::PerSample { .. } = own[0] {
            (work.operations >= OPERATIONS_PER_ERRAND * work.errands).then_some(Lanes::Signals)
        } else if work.errands > 0 {
            None
        } else if tightest < WIDTH {
            (outermost < SHORT_RUN).then_some(Lanes::Signals)
        } else if self.is_long_cascade(own[0], work) {
            Some(Lanes::Signals)
        } else {
            let fits = work.operations <= GATHERED_OPERATIONS || outermost < 2 * SHORT_RUN;
            (fits && work.calls + work.dials == 0).then_some(Lanes::Frames)
        };
        Item { steps, work, period, tightest, lanes }
    }

    /// Its stages fill more lanes than its channels do.
    fn is_long_cascade(&self, step: Step, work: Work) -> bool {
        let Step::Run(part) = step else { return false };
        let width = self.schedule.circuit.parts[part].width;
        width <= WIDTH / 2 && work.recursions >= 2 + 2 * width
    }

    /// How many of `items` share the first one's kernel: small loops and what little lies between
    /// them. A series that is too long for one kernel is cut into equal pieces.
    fn series(&self, items: &[Item]) -> usize {
        let is_small = |item: &Item| {
            item.work.errands + item.work.calls == 0
                && item.work.operations <= SMALL_LOOP * item.work.recursions.max(1)
        };
        let (mut ends, mut gap, mut recursions) = (Vec::new(), 0, 0);
        for (index, item) in items.iter().enumerate() {
            let is_loop = item.lanes == Some(Lanes::Signals);
            gap = if is_loop { 0 } else { gap + item.work.operations };
            if !is_small(item)
                || item.period != items[0].period
                || gap > SMALL_GAP
                || recursions > 8 * MOST_IN_SERIES
                || !(is_loop || self.fits_gap(item))
            {
                break;
            }
            recursions += item.work.recursions;
            ends.extend(is_loop.then_some((index + 1, recursions)));
        }
        let Some(&(_, all)) = ends.last() else { return 1 };
        let share = all.div_ceil(all.div_ceil(MOST_IN_SERIES));
        let loops = ends.iter().take_while(|end| end.1 <= share).last().map_or(1, |end| end.0);
        loops + self.tail(&items[..loops], &items[loops..])
    }

    /// How many of `after` are a few sums, which a lone small loop has time for while it waits.
    fn tail(&self, loops: &[Item], after: &[Item]) -> usize {
        let mut operations = 0;
        let is_light = |item: &&Item| {
            operations += item.work.operations;
            let is_sum = matches!(self.schedule.steps[item.steps.start], Step::Run(part)
                if matches!(self.schedule.circuit.parts[part].kind, PartKind::Weighted(_) | PartKind::Fused(_)));
            is_sum && item.period == loops[0].period && operations <= SMALL_GAP
        };
        if total(loops).operations <= SMALL_LOOP {
            after.iter().take_while(is_light).count()
        } else {
            0
        }
    }

    /// A kernel that writes to a ring cannot be skewed.
    fn fits_gap(&self, item: &Item) -> bool {
        match self.schedule.steps[item.steps.start] {
            Step::Run(_) => true,
            Step::Write(part) => matches!(&self.schedule.circuit.parts[part].kind,
                PartKind::Delay(delay) if delay.longest.iter().all(|&age| age <= LONGEST_OWN_LINE)),
            Step::Chunked { .. } | Step::PerSample { .. } => false,
        }
    }
}

/// How many of `items` share the first one's kernel.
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

fn total(items: &[Item]) -> Work {
    items.iter().fold(Work::default(), |sum, item| sum + item.work)
}
