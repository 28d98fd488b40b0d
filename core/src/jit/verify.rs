//! Checks every load and store of a program against its buffer, before the program is encoded.
//!
//! The check runs after register allocation, on what both encoders are given, so it covers spills
//! and memory operands. An address is affine in the loop's counter, and a buffer's end is affine in
//! the length of the run. So an access is in bounds for every iteration of every run if it is for
//! the first and last iterations of the shortest and longest runs.
//!
//! A gather's address is not affine, but its code clamps the age and wraps the address. It is in
//! bounds if its pointers are those of one ring that holds that age, and its cursor is in bounds.

use std::ops::Range;

use foldhash::HashMap;

use super::candidates::RowPlan;
use super::dataflow::StreamId;
use super::loop_vectorizer::BankLayout;
use super::pipelining::MAX_STAGES;
use super::program::{Address, Opcode, Program, WIDTH};
use super::register_allocator::{Allocation, MachineInstruction, Operand, loop_entry, loop_exit};
use super::ring_window::{RingPointers, RingWindow};
use super::slp::PipelinePhase;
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
    /// The greatest age in each ring that may be gathered from.
    pub rings: HashMap<RingPointers, usize>,
    /// The iterations of the pipeline's prologue.
    pub stages: usize,
    pub max_frames: usize,
}

impl MemoryMap {
    pub fn new(streams: &[StreamId], rows: &RowPlan, banks: BankLayout) -> Self {
        let run = Extent { start: 0, end: 0, per_frame: 1 };
        let padded = Extent { start: -(MAX_STAGES as isize), end: MAX_STAGES as isize, ..run };
        let bounds = |stream: &StreamId| match *stream {
            StreamId::Buffer(_) => BufferBounds { load: padded, store: padded },
            StreamId::Read(..) | StreamId::Smoother { .. } => {
                BufferBounds { load: padded, store: Extent::default() }
            }
            StreamId::Write(_) => {
                BufferBounds { load: Extent { start: -(TILE as isize), ..run }, store: run }
            }
            StreamId::RingStart { .. } | StreamId::RingBytes(_) => BufferBounds::default(),
            StreamId::Banks { count, .. } => BufferBounds::fixed(0..(count * banks.size) as isize),
        };
        let RowPlan { row_samples, reach, stages, .. } = *rows;
        let store =
            Extent { start: 0, end: (stages * row_samples) as isize, per_frame: row_samples };
        let start = -((reach * row_samples + RowPlan::PADDING) as isize);
        let load = Extent { start, end: store.end + RowPlan::PADDING as isize, ..store };
        let (rings, streams) = (rings(streams), streams.iter().map(bounds).collect());
        Self { rows: BufferBounds { load, store }, streams, rings, stages, max_frames: TILE }
    }

    fn allows_gather(&self, window: RingWindow, sample: u8) -> bool {
        let has_age = |&longest: &usize| window.max_age as usize <= longest;
        self.rings.get(&window.ring).is_some_and(has_age)
            && usize::from(sample) < RingWindow::MAX_SAMPLES
    }
}

fn rings(streams: &[StreamId]) -> HashMap<RingPointers, usize> {
    let pointers: HashMap<StreamId, u32> = streams.iter().copied().zip(0..).collect();
    let ring = |(&stream, &start): (&StreamId, &u32)| {
        let StreamId::RingStart { channel, longest } = stream else { return None };
        let cursor = *pointers.get(&StreamId::Write(channel))?;
        let bytes = *pointers.get(&StreamId::RingBytes(channel))?;
        Some((RingPointers { cursor, start, bytes }, longest))
    };
    pointers.iter().filter_map(ring).collect()
}

/// One load or store. It counts every lane that the CPU touches, whether or not that is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct MemoryAccess {
    address: Address,
    samples: usize,
    is_store: bool,
}

/// Gives the first access that can leave its buffer.
pub(super) fn verify(
    program: &Program,
    allocation: &Allocation,
    phase: PipelinePhase,
    memory: &MemoryMap,
) -> Result<(), MemoryAccess> {
    let own = BufferBounds::fixed(0..allocation.scratch_samples as isize);
    // `iterations` are pairs of the loop's counter and the length of the run.
    let is_in_bounds = |access: MemoryAccess, iterations: &[(usize, usize)]| {
        let MemoryAccess { address, samples, is_store } = access;
        let (bounds, step_frames, step_samples) = match address {
            Address::Scratch(_) => (Some(&own), 1, 0),
            Address::Row(_) => (Some(&memory.rows), program.step_frames, program.row_samples),
            Address::Stream(pointer, _) => (memory.streams.get(pointer as usize), 1, 1),
            Address::Fixed(pointer, _) => (memory.streams.get(pointer as usize), 1, 0),
        };
        let Some(bounds) = bounds else { return false };
        let Extent { start, end, per_frame } = if is_store { bounds.store } else { bounds.load };
        let fits = |&(frame, frames): &(usize, usize)| {
            let steps = if step_frames == 1 { frame } else { frame / step_frames };
            let first = address.offset() + (steps * step_samples) as isize;
            first >= start && first + samples as isize <= end + (frames * per_frame) as isize
        };
        samples == 0 || iterations.iter().all(fits)
    };
    let check = |instruction: MachineInstruction, iterations: &[(usize, usize)]| {
        let strays = matches!(instruction.opcode,
            Opcode::Gather(window, sample) if !memory.allows_gather(window, sample));
        let mut accesses = accesses(instruction, program.mode.samples());
        accesses.find(|&access| strays || !is_in_bounds(access, iterations)).map_or(Ok(()), Err)
    };
    let [short, long] = [program.step_frames, memory.max_frames].map(|frames| {
        let Range { start, end } = match phase {
            PipelinePhase::Prologue => 0..memory.stages,
            PipelinePhase::Steady => memory.stages..memory.stages + frames,
        };
        // The loop tests its counter last, so the body runs at least once.
        let last = end.saturating_sub(program.step_frames).max(start);
        [start, last, last + program.step_frames].map(|frame| (frame, frames))
    });
    loop_entry(program).try_for_each(|one| check(one, &[short[0], long[0]]))?;
    let in_body = [short[0], short[1], long[0], long[1]];
    allocation.body.iter().try_for_each(|&one| check(one, &in_body))?;
    loop_exit(program).try_for_each(|one| check(one, &[short[2], long[2]]))
}

/// `width` is the samples in the program's values.
fn accesses(instruction: MachineInstruction, width: usize) -> impl Iterator<Item = MemoryAccess> {
    let load = |address, samples| MemoryAccess { address, samples, is_store: false };
    let store = |address, samples| MemoryAccess { address, samples, is_store: true };
    let direct = match instruction.opcode {
        Opcode::Load(address) => Some(load(address, width)),
        Opcode::Splat(address) => Some(load(address, 1)),
        Opcode::Gather(window, _) => Some(load(Address::Stream(window.ring.cursor, 0), 1)),
        Opcode::Permute(_, table) => Some(load(table, WIDTH)),
        // A prefetch cannot fault, but its base pointer is read from the table.
        Opcode::Prefetch(address) => Some(load(address, 0)),
        Opcode::Store(address) => Some(store(address, width)),
        Opcode::StoreLane(address, _) => Some(store(address, 1)),
        Opcode::Carried(_) | Opcode::Copy | Opcode::Call(_) => None,
        Opcode::Apply(_) | Opcode::Blend(_) | Opcode::Zip(_) => None,
    };
    let operand_width = if instruction.opcode.has_scalar_form() { width } else { WIDTH };
    let operands = instruction.operands.into_iter().filter_map(move |operand| match operand {
        Operand::Memory(address) => Some(load(address, operand_width)),
        Operand::Register(_) => None,
    });
    operands.chain(direct)
}
