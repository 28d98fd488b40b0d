//! Estimates the size of a step's JIT code, without building it.

use std::ops::Add;

use super::program::WIDTH;
use crate::circuit::{Custom, Delay, MatrixStructure, Part, PartKind, ReadMode};
use crate::schedule::{Schedule, Step};

/// A larger matrix is faster in the interpreter than unrolled: over blocks, and frame by frame.
const LARGE_MATRIX: usize = 500;
const MAX_INLINE_OPERATIONS: usize = 20_000;
const LONG_CASCADE: usize = 16;
/// About those of `tanh`, which is the longest.
const SHAPER_OPERATIONS: usize = 20;
/// Those of a cubic interpolation, with its addresses.
const GATHER_OPERATIONS: usize = 32;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct OpCounts {
    /// For one frame.
    pub operations: usize,
    /// The reads and writes of delay lines.
    pub lines: usize,
    /// Of filters and other recursions.
    pub states: usize,
    /// Loops, filter stages and processors with state, each of which could be a pipeline stage.
    pub recursions: usize,
    /// Steps that are left to the interpreter.
    pub callbacks: usize,
    /// Steps that are compiled only a frame at a time, since they have state or a gather is too near.
    pub sequential: usize,
    /// The reads of modulated delays.
    pub gathers: usize,
    /// Functions that are called for each sample.
    pub calls: usize,
    pub smoothers: usize,
    /// Steps that are faster in the interpreter than unrolled.
    pub oversized: usize,
}

impl Add for OpCounts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            operations: self.operations + other.operations,
            lines: self.lines + other.lines,
            states: self.states + other.states,
            recursions: self.recursions + other.recursions,
            callbacks: self.callbacks + other.callbacks,
            sequential: self.sequential + other.sequential,
            gathers: self.gathers + other.gathers,
            calls: self.calls + other.calls,
            smoothers: self.smoothers + other.smoothers,
            oversized: self.oversized + other.oversized,
        }
    }
}

impl OpCounts {
    pub fn of(schedule: &Schedule, step: Step) -> Self {
        let nothing = Self::default();
        let (Step::Run(index) | Step::Write(index)) = step else {
            return Self { recursions: 1, ..nothing };
        };
        let part = &schedule.circuit.parts[index];
        let each = |operations: usize| Self { operations: operations * part.width, ..nothing };
        let formula = |operations: usize, smoothers: usize| {
            let oversized = usize::from(operations > LARGE_MATRIX);
            Self { operations, smoothers, oversized, ..nothing }
        };
        match &part.kind {
            _ if step == Step::Run(index) && needs_callback(part) => {
                Self { callbacks: 1, ..nothing }
            }
            PartKind::Constant(_) => nothing,
            PartKind::Weighted(rows) | PartKind::Fused(rows) => {
                Self { operations: rows.iter().map(|row| 2 * row.len()).sum(), ..nothing }
            }
            PartKind::Shape(shaper) if shaper.formula.is_some() => each(SHAPER_OPERATIONS),
            PartKind::Combine(combiner) if combiner.formula.is_some() => each(2),
            PartKind::Shape(_) | PartKind::Combine(_) => Self { calls: part.width, ..each(1) },
            PartKind::Filter(_) => {
                let stages = schedule.cascades[&index][0].len();
                Self {
                    recursions: stages,
                    states: 2 * stages * part.width,
                    oversized: usize::from(stages > LONG_CASCADE),
                    ..each(7 * stages)
                }
            }
            PartKind::Delay(delay @ Delay { read_mode: ReadMode::Tapped(design), .. })
                if step == Step::Run(index) && part.is_gathered() =>
            {
                let sequential = usize::from(design.is_recursive || delay.lookahead() < WIDTH);
                Self { sequential, gathers: 1, states: part.width, ..each(GATHER_OPERATIONS) }
            }
            PartKind::Delay(Delay { read_mode: ReadMode::Tapped(design), .. })
                if step == Step::Run(index) =>
            {
                let pulses = design.pulses.iter().flat_map(|all| &all[..]).map(Vec::len).sum();
                Self { operations: pulses, lines: pulses, ..nothing }
            }
            PartKind::Delay(_) => Self { lines: part.width, ..each(1) },
            PartKind::Matrix(matrix) => {
                // The interpreter shares loads between rows only if no gain is zero.
                let is_sparse = matrix.structure() == MatrixStructure::Dense
                    && matrix.operations() < part.width * part.inputs[0].len();
                let counts = formula(matrix.operations(), 0);
                Self { oversized: if is_sparse { 0 } else { counts.oversized }, ..counts }
            }
            PartKind::Custom(Custom { formula: Some(own), .. }) => Self {
                states: own.states,
                sequential: usize::from(own.states > 0),
                recursions: usize::from(own.states > 0),
                ..formula(own.operations, own.smoothers)
            },
            _ => each(1),
        }
    }
}

/// Whether only the interpreter can compute what `part` gives.
pub(super) fn needs_callback(part: &Part) -> bool {
    match &part.kind {
        PartKind::Delay(Delay { read_mode: ReadMode::Tapped(design), .. }) => {
            design.pulses.is_none() && design.formula.is_none()
        }
        PartKind::Matrix(matrix) => matrix.operations() > MAX_INLINE_OPERATIONS,
        PartKind::Custom(custom) => {
            custom.formula.as_ref().is_none_or(|formula| formula.operations > MAX_INLINE_OPERATIONS)
        }
        _ => false,
    }
}
