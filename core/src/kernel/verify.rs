//! Checks every load and store of a program against its buffer, before the program is encoded.
//!
//! The check runs after register allocation, on what both encoders are given, so it covers spills
//! and memory operands. An address is affine in the loop's counter, and a buffer's end is affine in
//! the length of the run. So an access is in bounds for every iteration of every run if it is for
//! the first and last iterations of the shortest and longest runs.

use std::ops::Range;

use super::across::Phase;
use super::along::BankLayout;
use super::draft::RowPlan;
use super::graph::Stream;
use super::program::{Action, Place, Program, WIDTH};
use super::registers::{Allocation, Assigned, Operand, entering, leaving};
use super::skew::MAX_STAGES;
use crate::contract::TILE;

/// The samples `start..end + frames * per_frame` from a base pointer, for a run of `frames`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Extent {
    pub start: isize,
    pub end: isize,
    pub per_frame: usize,
}

/// What may be loaded and stored through one base pointer.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct BufferBounds {
    pub load: Extent,
    pub store: Extent,
}

impl BufferBounds {
    pub fn fixed(samples: Range<isize>) -> Self {
        let all = Extent { start: samples.start, end: samples.end, per_frame: 0 };
        Self { load: all, store: all }
    }
}

/// The memory that the engine gives a kernel, apart from the scratch memory that it asks for.
pub(super) struct MemoryMap {
    pub rows: BufferBounds,
    /// By the number of each pointer.
    pub streams: Vec<BufferBounds>,
    /// The iterations of the pipeline's prologue.
    pub stages: usize,
    pub max_frames: usize,
}

impl MemoryMap {
    pub fn new(streams: &[Stream], rows: &RowPlan, banks: BankLayout) -> Self {
        let run = Extent { start: 0, end: 0, per_frame: 1 };
        let padded = Extent { start: -(MAX_STAGES as isize), end: MAX_STAGES as isize, ..run };
        let bounds = |stream: &Stream| match *stream {
            Stream::Buffer(_) => BufferBounds { load: padded, store: padded },
            Stream::Read(..) | Stream::Dial { .. } => {
                BufferBounds { load: padded, store: Extent::default() }
            }
            Stream::Write(_) => {
                BufferBounds { load: Extent { start: -(TILE as isize), ..run }, store: run }
            }
            Stream::Banks { count, .. } => BufferBounds::fixed(0..(count * banks.size) as isize),
        };
        let RowPlan { row_samples, reach, stages, .. } = *rows;
        let store =
            Extent { start: 0, end: (stages * row_samples) as isize, per_frame: row_samples };
        let start = -((reach * row_samples + RowPlan::PADDING) as isize);
        let load = Extent { start, end: store.end + RowPlan::PADDING as isize, ..store };
        let streams = streams.iter().map(bounds).collect();
        Self { rows: BufferBounds { load, store }, streams, stages, max_frames: TILE }
    }
}

/// One load or store. It counts every lane that the CPU touches, whether or not that is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Access {
    place: Place,
    samples: usize,
    is_store: bool,
}

/// Gives the first access that can leave its buffer.
pub(super) fn verify(
    program: &Program,
    allocation: &Allocation,
    phase: Phase,
    memory: &MemoryMap,
) -> Result<(), Access> {
    let own = BufferBounds::fixed(0..allocation.own_samples as isize);
    let is_in_bounds = |Access { place, samples, is_store }, frame: usize, frames: usize| {
        let (bounds, moved) = match place {
            Place::Own(_) => (Some(&own), 0),
            Place::Row(_) => {
                (Some(&memory.rows), frame / program.step_frames * program.row_samples)
            }
            Place::Stream(pointer, _) => (memory.streams.get(pointer as usize), frame),
            Place::Fixed(pointer, _) => (memory.streams.get(pointer as usize), 0),
        };
        let Some(bounds) = bounds else { return false };
        let Extent { start, end, per_frame } = if is_store { bounds.store } else { bounds.load };
        let first = place.offset() + moved as isize;
        samples == 0
            || (first >= start && first + samples as isize <= end + (frames * per_frame) as isize)
    };
    for frames in [program.step_frames, memory.max_frames] {
        let Range { start, end } = match phase {
            Phase::Filling => 0..memory.stages,
            Phase::Steady => memory.stages..memory.stages + frames,
        };
        // The loop tests its counter last, so the body runs at least once.
        let last = end.saturating_sub(program.step_frames).max(start);
        let body = allocation.body.iter().flat_map(|&one| [(one, start), (one, last)]);
        let all = (entering(program).map(|one| (one, start)).chain(body))
            .chain(leaving(program).map(|one| (one, last + program.step_frames)));
        for (instruction, frame) in all {
            let mut accesses = accesses(instruction, program.breadth.samples());
            accesses.find(|&access| !is_in_bounds(access, frame, frames)).map_or(Ok(()), Err)?;
        }
    }
    Ok(())
}

/// `width` is the samples in the program's values.
fn accesses(instruction: Assigned, width: usize) -> impl Iterator<Item = Access> {
    let load = |place, samples| Access { place, samples, is_store: false };
    let store = |place, samples| Access { place, samples, is_store: true };
    let direct = match instruction.action {
        Action::Load(place) => Some(load(place, width)),
        Action::Splat(place) => Some(load(place, 1)),
        Action::Permute(_, table) => Some(load(table, WIDTH)),
        // A prefetch cannot fault, but its base pointer is read from the table.
        Action::Prefetch(place) => Some(load(place, 0)),
        Action::Store(place) => Some(store(place, width)),
        Action::StoreLane(place, _) => Some(store(place, 1)),
        Action::Carried(_) | Action::Copy | Action::Call(_) => None,
        Action::Apply(_) | Action::Blend(_) | Action::Zip(_) => None,
    };
    let operand_width = if instruction.action.has_scalar_form() { width } else { WIDTH };
    let operands = instruction.operands.into_iter().filter_map(move |operand| match operand {
        Operand::Memory(place) => Some(load(place, operand_width)),
        Operand::Register(_) => None,
    });
    operands.chain(direct)
}
