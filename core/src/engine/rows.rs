//! The state of the short delays, filters and recursions that an SLP kernel keeps itself, one row per frame.
//!
//! Their parts are stale meanwhile. A reload knows only those, so the state is written
//! back before one, and fetched after it.

use std::mem::discriminant;
use std::ops::Range;

use super::delay::has_run_away;
use super::instruction::LineId;
use super::machine::Machine;
use super::transfer::StateLocation;
use crate::contract::{AlignedBuffer, TILE};
use crate::jit::{LineSlot, RowPlan, StateOwner};

const MANY_LINES: usize = 64;

/// Where the rest of the engine keeps a line's state.
#[derive(Clone, Copy, Debug)]
pub(super) enum RowSource {
    RingBuffer {
        line: LineId,
        part: usize,
    },
    Bank {
        bank: usize,
        row: usize,
        lane: usize,
    },
    /// A tap or a processor.
    Part {
        location: StateLocation,
        index: usize,
    },
}

/// A circular buffer of rows. Its end is copied before its start, so that no read wraps.
pub(super) struct Rows {
    samples: AlignedBuffer,
    lines: Vec<(LineSlot, RowSource)>,
    row_samples: usize,
    history: usize,
    /// The rows before the circle, in it and after it.
    reach: usize,
    circle: usize,
    pub stages: usize,
    cursor: usize,
    /// Whether the rows were taken whole from the engine before, or given whole to the next.
    is_adopted: bool,
    is_transferred: bool,
}

impl Rows {
    /// `history` is the most samples that one of the lines' rings transfers in a reload.
    pub fn new(
        plan: &RowPlan,
        history: usize,
        origin: impl Fn(LineSlot) -> Option<RowSource>,
    ) -> Self {
        let RowPlan { row_samples, reach, stages, .. } = *plan;
        let circle = (history.max(reach) + stages).next_multiple_of(TILE);
        let rows = reach + circle + stages;
        let samples = AlignedBuffer::new(rows * row_samples + 2 * RowPlan::PADDING);
        let lines = plan.lines.iter().filter_map(|&line| Some((line, origin(line)?))).collect();
        Self {
            samples,
            lines,
            row_samples,
            history,
            reach,
            circle,
            stages,
            cursor: 0,
            is_adopted: false,
            is_transferred: false,
        }
    }

    /// The frames that the next run can take.
    pub fn room(&self) -> usize {
        self.circle - self.cursor
    }

    /// The address of the row for one iteration of the next run.
    pub fn address(&mut self, step: usize) -> usize {
        let start = self.start(self.cursor + step);
        self.samples.as_mut_ptr().wrapping_add(start).expose_provenance()
    }

    pub fn advance(&mut self, frames: usize) {
        self.cursor += frames;
        if self.cursor == self.circle {
            self.copy_end(self.stages);
            self.cursor = 0;
        }
    }

    /// The first delay that was given a runaway sample in the latest run. Call it before
    /// [`Self::advance`].
    pub fn runaway(&self, frames: usize) -> Option<usize> {
        let mut samples =
            (0..frames).flat_map(|frame| self.lines.iter().map(move |line| (frame, line)));
        samples.find_map(|(frame, &(line, origin))| {
            let RowSource::RingBuffer { part, .. } = origin else { return None };
            let sample = self.samples[self.start(self.cursor + frame + line.stage) + line.slot];
            (line.is_monitored && has_run_away(sample)).then_some(part)
        })
    }

    pub fn clear(&mut self) {
        self.samples.fill(0.0);
    }

    pub fn write_back(&self, machine: &mut Machine) {
        for &(line, origin) in &self.lines {
            match origin {
                RowSource::RingBuffer { .. } if self.is_transferred => {}
                RowSource::RingBuffer { line: ring, .. } => {
                    machine.delays.rings[ring.index()].rewrite(|history| {
                        // A ring that is lent can be longer than the rows.
                        let (lost, mut rest) =
                            history.split_at_mut(history.len().saturating_sub(self.history));
                        lost.fill(0.0);
                        for run in self.past(line, rest.len()) {
                            let (own, rows) = (rest.split_off_mut(..run.len()), self.span(run));
                            let rows = self.samples[rows].chunks_exact(self.row_samples);
                            let pairs = own.into_iter().flatten().zip(rows);
                            pairs.for_each(|(sample, row)| *sample = row[line.slot]);
                        }
                    })
                }
                RowSource::Bank { bank, row, lane } => {
                    machine.banks[bank].state[row][lane] = self.samples[self.newest(line)]
                }
                RowSource::Part { location, index } => {
                    machine.set_own_state(location, index, self.samples[self.newest(line)])
                }
            }
        }
    }

    pub fn fetch(&mut self, machine: &mut Machine) {
        let is_adopted = std::mem::take(&mut self.is_adopted);
        if !is_adopted {
            self.cursor = 0;
        }
        for &(line, origin) in &self.lines {
            match origin {
                RowSource::RingBuffer { .. } if is_adopted => {}
                RowSource::RingBuffer { line: ring, .. } => {
                    let [older, newer] = machine.delays.rings[ring.index()].history();
                    let count = self.history.min(older.len() + newer.len());
                    let mut history =
                        older.iter().chain(newer).skip(older.len() + newer.len() - count);
                    for run in self.past(line, count) {
                        let rows = self.span(run);
                        let rows = self.samples[rows].chunks_exact_mut(self.row_samples);
                        rows.zip(&mut history).for_each(|(row, &sample)| row[line.slot] = sample);
                    }
                }
                RowSource::Bank { bank, row, lane } => {
                    let newest = self.newest(line);
                    self.samples[newest] = machine.banks[bank].state[row][lane];
                }
                RowSource::Part { location, index } => {
                    let newest = self.newest(line);
                    self.samples[newest] = machine.own_state(location, index);
                }
            }
        }
        self.copy_end(0);
    }

    /// Whether copying through the rings would be slow.
    pub fn is_large(&self) -> bool {
        self.lines.len() >= MANY_LINES
    }

    /// Takes the rows of `old` whole, if its delays all move here and keep their slots. `old` keeps
    /// its other state, to write it back.
    pub fn adopt(&mut self, old: &mut Self, moves: impl Fn(usize, usize) -> bool) {
        let shape = |rows: &Self| {
            (rows.row_samples, rows.reach, rows.circle, rows.stages, rows.lines.len())
        };
        let is_kept = |((new, _), (old, _)): (&(LineSlot, RowSource), &(LineSlot, RowSource))| {
            (new.slot, new.stage) == (old.slot, old.stage)
                && match (old.owner, new.owner) {
                    (StateOwner::Delay(from), StateOwner::Delay(to)) => {
                        from.index == to.index && moves(from.part, to.part)
                    }
                    (from, to) => discriminant(&from) == discriminant(&to),
                }
        };
        if shape(self) != shape(old)
            || self.is_adopted
            || old.is_transferred
            || !self.lines.iter().zip(&old.lines).all(is_kept)
        {
            return;
        }
        std::mem::swap(&mut self.samples, &mut old.samples);
        (self.cursor, self.is_adopted, old.is_transferred) = (old.cursor, true, true);
        for &(line, _) in &self.lines {
            let newest = self.newest(line);
            old.samples[newest] = self.samples[newest];
        }
    }

    /// The rows of a line's latest `count` samples, oldest first. A run that ends near the circle's
    /// end leaves its later stages in the rows after it.
    fn past(&self, line: LineSlot, count: usize) -> [Range<usize>; 2] {
        let next = self.cursor + line.stage;
        [self.circle - count.saturating_sub(next)..self.circle, next.saturating_sub(count)..next]
    }

    fn newest(&self, line: LineSlot) -> usize {
        let row = (self.cursor + line.stage).checked_sub(1).unwrap_or(self.circle - 1);
        self.start(row) + line.slot
    }

    /// Copies the circle's end, and so many rows `after` it, round to its start.
    fn copy_end(&mut self, after: usize) {
        let end = self.span(self.circle - self.reach..self.circle + after);
        self.samples.copy_within(end, RowPlan::PADDING);
    }

    fn span(&self, rows: Range<usize>) -> Range<usize> {
        self.start(rows.start)..self.start(rows.end)
    }

    fn start(&self, row: usize) -> usize {
        RowPlan::PADDING + (self.reach + row) * self.row_samples
    }
}
