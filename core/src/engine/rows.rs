//! The memory of the short lines and the filters that a kernel keeps itself.
//!
//! Their rings and banks stand still meanwhile. A reload knows only those, so the state is put
//! back there before one, and fetched after it.

use std::ops::Range;

use super::bank::Bank;
use super::delay::has_run_away;
use super::instruction::LineId;
use crate::contract::{AlignedBuffer, LANES, Ring, TILE};
use crate::kernel::{KeptLine, RowPlan};

/// Where the rest of the engine keeps a line's state.
#[derive(Clone, Copy, Debug)]
pub(super) enum Origin {
    Ring { line: LineId, part: usize },
    Bank { bank: usize, row: usize, lane: usize },
}

/// A circle of rows. Its end is copied before its start, so that no read wraps.
pub(super) struct Rows {
    samples: AlignedBuffer,
    lines: Vec<(KeptLine, Origin)>,
    row_samples: usize,
    /// The rows before the circle, in it and after it.
    reach: usize,
    circle: usize,
    pub stages: usize,
    cursor: usize,
}

impl Rows {
    /// `history` is the most samples that one of the lines' rings hands on in a reload.
    pub fn new(
        plan: &RowPlan,
        history: usize,
        origin: impl Fn(KeptLine) -> Option<Origin>,
    ) -> Self {
        let RowPlan { row_samples, reach, stages, .. } = *plan;
        let circle = (history.max(reach) + stages).next_multiple_of(TILE);
        // A vector that is read for one of its lanes can reach past either end.
        let samples = AlignedBuffer::new((reach + circle + stages) * row_samples + 2 * LANES);
        let lines = plan.lines.iter().filter_map(|&line| Some((line, origin(line)?))).collect();
        Self { samples, lines, row_samples, reach, circle, stages, cursor: 0 }
    }

    /// The frames that the next run can take.
    pub fn room(&self) -> usize {
        self.circle - self.cursor
    }

    /// Of the row that is so many steps into the next run.
    pub fn address(&mut self, step: usize) -> usize {
        let start = self.start((self.cursor + step) as isize);
        self.samples.as_mut_ptr().wrapping_add(start).expose_provenance()
    }

    pub fn advance(&mut self, frames: usize) {
        self.cursor += frames;
        if self.cursor == self.circle {
            let end = self.span(self.circle as isize, self.stages);
            self.samples.copy_within(end, LANES);
            self.cursor = 0;
        }
    }

    /// The delay that was the first to be given a runaway sample in a run that is not yet advanced over.
    pub fn runaway(&self, frames: usize) -> Option<usize> {
        let mut samples =
            (0..frames).flat_map(|frame| self.lines.iter().map(move |line| (frame, line)));
        samples.find_map(|(frame, &(line, origin))| {
            let Origin::Ring { part, .. } = origin else { return None };
            let sample =
                self.samples[self.start((self.cursor + frame + line.stage) as isize) + line.slot];
            (line.is_watched && has_run_away(sample)).then_some(part)
        })
    }

    pub fn clear(&mut self) {
        self.samples.fill(0.0);
    }

    pub fn put_back(&self, rings: &mut [Ring], banks: &mut [Bank]) {
        for &(line, origin) in &self.lines {
            match origin {
                Origin::Ring { line: ring, .. } => rings[ring.index()].rewrite(|history| {
                    for (sample, index) in history.iter_mut().rev().zip(self.newest_first(line)) {
                        *sample = self.samples[index];
                    }
                }),
                Origin::Bank { bank, row, lane } => {
                    let newest = self.newest_first(line).next();
                    banks[bank].state[row][lane] = newest.map_or(0.0, |index| self.samples[index]);
                }
            }
        }
    }

    /// Only for rows that have not run yet.
    pub fn fetch(&mut self, rings: &[Ring], banks: &[Bank]) {
        for &(line, origin) in &self.lines {
            let places = self.newest_first(line);
            let put = |(index, &sample): (usize, &f32)| self.samples[index] = sample;
            match origin {
                Origin::Ring { line: ring, .. } => {
                    let [older, newer] = rings[ring.index()].history();
                    places.zip(older.iter().chain(newer).rev()).for_each(put);
                }
                Origin::Bank { bank, row, lane } => {
                    places.zip([&banks[bank].state[row][lane]]).for_each(put)
                }
            }
        }
        let end = self.span(self.circle as isize, 0);
        self.samples.copy_within(end, LANES);
    }

    /// Where a line's past samples are, as far back as the circle holds them.
    fn newest_first(&self, line: KeptLine) -> impl Iterator<Item = usize> + use<> {
        let (first, stride, circle) = (self.start(0) + line.slot, self.row_samples, self.circle);
        let next = self.cursor + line.stage;
        let ages = 1..=circle - self.stages;
        // A run that ends near the circle's end leaves its later stages in the rows after it.
        ages.map(move |age| {
            first + stride * if age <= next { next - age } else { next + circle - age }
        })
    }

    /// From as far before `row` as the kernel reads, to `after` rows after it.
    fn span(&self, row: isize, after: usize) -> Range<usize> {
        self.start(row - self.reach as isize)..self.start(row + after as isize)
    }

    fn start(&self, row: isize) -> usize {
        LANES + self.reach.wrapping_add_signed(row) * self.row_samples
    }
}
