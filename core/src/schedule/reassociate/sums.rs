//! One association of a loop's sums, and a model of its critical path.

use std::ops::Range;

use foldhash::HashMap;

use super::linear_loop::{LinearLoop, Member};
use crate::circuit::Channel;

/// Latencies, in cycles. They are the same for every CPU, so that the arrangement is too.
const ADD: f32 = 3.0;
const MULTIPLY: f32 = 3.0;
const MULTIPLY_ADD: f32 = 4.0;
const FILTER: f32 = 7.0;
const TERMS_PER_CYCLE: f32 = 2.0;
/// When the loop's inputs are ready.
const INPUT_READY_CYCLE: f32 = -1e4;
/// The samples that are simulated, of which the second half is measured.
const SAMPLES: usize = 12;
/// How many nested sums a gain is distributed into.
const MAX_DEPTH: usize = 6;
const MAX_SPLIT_TERMS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Addend {
    Given(Channel),
    Sum(usize),
}

/// Added up from the left.
pub(super) type SumRow = Vec<(Addend, f32)>;

/// When a gain is distributed over the terms of a nested sum.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Distribution {
    /// If no product of gains is rounded.
    Whole,
    /// Also if only the latest term's product is exact. The others stay in a nested sum.
    Partial,
    /// Always. A gain of ±1 is still kept apart, since what is added to it would lose its precision.
    Rounded,
}

/// A loop's timing in its steady state.
#[derive(Clone)]
pub(super) struct LoopTiming {
    /// For each sample.
    pub cycles: f32,
    /// When each line's sample is ready.
    arrivals: HashMap<Addend, f32>,
}

#[derive(Default)]
pub(super) struct Sums {
    /// Each after those that it reads, with the channel that it was made for.
    pub rows: Vec<(SumRow, Channel)>,
    /// What each of the loop's own sums has become.
    pub results: HashMap<Channel, Addend>,
    /// The terms of the rows that are the sums of two halves.
    whole_rows: HashMap<usize, SumRow>,
    is_fused: bool,
    times: HashMap<Addend, f32>,
}

impl Sums {
    pub fn as_written(found: &LinearLoop<'_>) -> Self {
        Self::default().with_rows(found, |_, row, _| row)
    }

    pub fn reassociated(
        found: &LinearLoop<'_>,
        timing: &LoopTiming,
        distribution: Distribution,
    ) -> Self {
        let empty = Self { is_fused: true, times: timing.arrivals.clone(), ..Self::default() };
        empty.with_rows(found, |sums, row, origin| sums.fastest(row, origin, distribution))
    }

    fn with_rows(
        mut self,
        found: &LinearLoop<'_>,
        arrange: impl Fn(&mut Self, SumRow, Channel) -> SumRow,
    ) -> Self {
        for &(channel, ref member) in &found.members {
            match member {
                Member::Sum(terms) => {
                    let row = terms.iter().map(|&(x, gain)| (self.source(x), gain)).collect();
                    let row = arrange(&mut self, row, channel);
                    let result = self.add(row, channel);
                    self.results.insert(channel, result);
                }
                Member::Filter(_, input) => {
                    self.times
                        .insert(Addend::Given(channel), self.time(self.source(*input)) + FILTER);
                }
            }
        }
        self
    }

    /// The loop's members in order, each with the rows that were made for it.
    pub fn by_member<'a>(
        &self,
        found: &'a LinearLoop<'a>,
    ) -> Vec<(Channel, &'a Member<'a>, Range<usize>)> {
        let mut end = 0;
        let with_rows = |(channel, member): &'a (Channel, Member<'a>)| {
            let start = end;
            end += self.rows[start..].iter().take_while(|row| row.1 == *channel).count();
            (*channel, member, start..end)
        };
        found.members.iter().map(with_rows).collect()
    }

    pub fn timing(&mut self, found: &LinearLoop<'_>) -> LoopTiming {
        let mut written = vec![vec![0.0; found.lines.len()]];
        let read = |written: &[Vec<f32>]| -> HashMap<Addend, f32> {
            let lines = found.lines.iter().enumerate();
            let sample = |age: usize| &written[written.len().saturating_sub(age)];
            lines
                .map(|(index, line)| (Addend::Given(line.output), sample(line.samples)[index]))
                .collect()
        };
        for _ in 0..SAMPLES {
            self.times = read(&written);
            for (channel, member, rows) in self.by_member(found) {
                for number in rows {
                    self.times.insert(Addend::Sum(number), self.finish(&self.rows[number].0));
                }
                if let Member::Filter(_, input) = member {
                    self.times
                        .insert(Addend::Given(channel), self.time(self.source(*input)) + FILTER);
                }
            }
            written
                .push(found.lines.iter().map(|line| self.time(self.source(line.input))).collect());
        }
        let latest = |sample: usize| written[sample].iter().copied().fold(0.0, f32::max);
        let latency = (latest(SAMPLES) - latest(SAMPLES / 2)) / (SAMPLES / 2) as f32;
        LoopTiming {
            cycles: latency.max(self.needed_terms(found) as f32 / TERMS_PER_CYCLE),
            arrivals: read(&written),
        }
    }

    fn needed_terms(&self, found: &LinearLoop<'_>) -> usize {
        let filtered = found.members.iter().filter_map(|(_, member)| match member {
            Member::Filter(_, input) => Some(*input),
            Member::Sum(_) => None,
        });
        let roots = found.lines.iter().map(|line| line.input).chain(filtered);
        let mut pending: Vec<Addend> = roots.map(|channel| self.source(channel)).collect();
        let (mut is_counted, mut terms) = (vec![false; self.rows.len()], 0);
        while let Some(source) = pending.pop() {
            if let Addend::Sum(number) = source
                && !std::mem::replace(&mut is_counted[number], true)
            {
                terms += self.rows[number].0.len();
                pending.extend(self.rows[number].0.iter().map(|term| term.0));
            }
        }
        terms
    }

    /// Keeps distributing over the latest term, and returns the form that is ready first.
    fn fastest(&mut self, row: SumRow, origin: Channel, distribution: Distribution) -> SumRow {
        let mut row = self.ordered(row);
        let mut best = row.clone();
        for _ in 0..MAX_DEPTH {
            let Some(distributed) = self.distributed(&row, origin, distribution) else { break };
            row = self.ordered(distributed);
            if (self.finish(&row), row.len()) < (self.finish(&best), best.len()) {
                best.clone_from(&row);
            }
        }
        let Some([one, other]) = self.halves(&best) else { return best };
        let halves = vec![(self.add(one, origin), 1.0), (self.add(other, origin), 1.0)];
        self.whole_rows.insert(self.rows.len(), best);
        halves
    }

    /// Two sums that run side by side, if that is faster. The latest terms are tried on both sides.
    fn halves(&self, row: &SumRow) -> Option<[SumRow; 2]> {
        let (early, late) = row.split_at(row.len().saturating_sub(MAX_SPLIT_TERMS));
        let deal = |sides: usize| {
            let side = |own: usize| {
                (0..).zip(late).filter(move |term| sides >> term.0 & 1 == own).map(|term| *term.1)
            };
            [early.iter().copied().chain(side(0)).collect(), side(1).collect()]
                .map(|half| self.ordered(half))
        };
        let finish = |[one, other]: &[SumRow; 2]| self.finish(one).max(self.finish(other)) + ADD;
        let all = (1..(1 << late.len()) - 1).filter(|_| row.len() > 2).map(deal);
        all.min_by(|one, other| finish(one).total_cmp(&finish(other)))
            .filter(|best| finish(best) < self.finish(row))
    }

    /// Distributes over the latest nested sum that allows it.
    fn distributed(
        &mut self,
        row: &SumRow,
        origin: Channel,
        distribution: Distribution,
    ) -> Option<SumRow> {
        let rounded = |gain: f64| match distribution {
            Distribution::Rounded => Some(gain as f32).filter(|gain| gain.is_normal()),
            _ => exact(gain),
        };
        let product = |one: f32, other: f32| rounded(f64::from(one) * f64::from(other));
        let (position, inner) =
            row.iter().enumerate().rev().find_map(|(position, &(source, gain))| {
                let Addend::Sum(number) = source else { return None };
                let inner = self.whole_rows.get(&number).unwrap_or(&self.rows[number].0);
                let first = if distribution == Distribution::Partial { inner.len() - 1 } else { 0 };
                let can_open = inner[first..].iter().all(|term| product(term.1, gain).is_some());
                can_open.then(|| (position, inner.clone()))
            })?;
        let (mut distributed, mut bracket) = (row.clone(), SumRow::new());
        let (_, gain) = distributed.remove(position);
        for (source, own) in inner {
            let Some(product) = product(own, gain) else {
                bracket.push((source, own));
                continue;
            };
            let merged = distributed.iter_mut().filter(|term| term.0 == source).find_map(|term| {
                let sum = f64::from(term.1) + f64::from(product);
                let has_unit = [term.1.abs(), product.abs()].contains(&1.0);
                term.1 = if has_unit { exact(sum) } else { rounded(sum) }?;
                Some(())
            });
            distributed.extend(merged.is_none().then_some((source, product)));
        }
        if !bracket.is_empty() {
            distributed.push((self.add(bracket, origin), gain));
        }
        Some(distributed)
    }

    /// By when the terms are ready. A first term with no gain saves a product.
    fn ordered(&self, mut row: SumRow) -> SumRow {
        row.sort_by(|one, other| self.time(one.0).total_cmp(&self.time(other.0)));
        let mut swapped = row.clone();
        swapped.swap(0, 1 % row.len());
        if self.finish(&swapped) < self.finish(&row) { swapped } else { row }
    }

    fn add(&mut self, row: SumRow, origin: Channel) -> Addend {
        if let [(only, 1.0)] = row[..] {
            return only;
        }
        self.times.insert(Addend::Sum(self.rows.len()), self.finish(&row));
        self.rows.push((row, origin));
        Addend::Sum(self.rows.len() - 1)
    }

    fn finish(&self, row: &SumRow) -> f32 {
        let product = |&(source, gain): &(Addend, f32)| {
            self.time(source) + if gain.abs() == 1.0 { 0.0 } else { MULTIPLY }
        };
        row[1..].iter().fold(product(&row[0]), |sum, term| {
            match self.is_fused && term.1.abs() != 1.0 {
                true => sum.max(self.time(term.0)) + MULTIPLY_ADD,
                false => sum.max(product(term)) + ADD,
            }
        })
    }

    fn time(&self, source: Addend) -> f32 {
        self.times.get(&source).copied().unwrap_or(INPUT_READY_CYCLE)
    }

    pub fn source(&self, channel: Channel) -> Addend {
        self.results.get(&channel).copied().unwrap_or(Addend::Given(channel))
    }
}

fn exact(gain: f64) -> Option<f32> {
    Some(gain as f32).filter(|&rounded| f64::from(rounded) == gain && !rounded.is_subnormal())
}
