//! Programs at the edges of their buffers, and one sample past them.

use super::candidates::RowPlan;
use super::dataflow::{Dataflow, StreamId};
use super::linker::{LinkError, Linker};
use super::loop_vectorizer::BankLayout;
use super::pipelining::MAX_STAGES;
use super::program::{Address, Opcode, Program, SimdMode, WIDTH};
use super::program_builder::ProgramBuilder;
use super::ring_window::{RingPointers, RingWindow};
use super::slp::PipelinePhase;
use super::verify::MemoryMap;
use crate::circuit::{Channel, FloatOp};
use crate::contract::TILE;

const BUFFER: u32 = 0;
const READ: u32 = 1;
const WRITE: u32 = 2;
const BANKS: u32 = 3;
const RING: RingPointers = RingPointers { cursor: WRITE, start: 4, bytes: 5 };
const MARGIN: isize = MAX_STAGES as isize;
const ROW: isize = 16;
/// The first sample past the padding that follows the rows.
const ROW_END: isize = ROW + RowPlan::PADDING as isize;

/// Two banks of 100 samples, a ring of 500, and rows that are read up to three back.
fn memory(stages: usize) -> MemoryMap {
    let channel = Channel { part: 0, index: 0 };
    let banks = StreamId::Banks { part: 0, count: 2 };
    let streams = [
        StreamId::Buffer(channel),
        StreamId::Read(channel, 9),
        StreamId::Write(channel),
        banks,
        StreamId::RingStart { channel, longest: 500 },
        StreamId::RingBytes(channel),
    ];
    let rows = RowPlan { lines: Vec::new(), row_samples: ROW as usize, reach: 3, stages };
    MemoryMap::new(&streams, &rows, BankLayout { size: 100, coefficients: 0, state: 80 })
}

/// A program around one load or store. Of what is loaded, only the first lane is used.
fn program(opcode: Opcode, step_frames: usize) -> Program {
    let mut builder = ProgramBuilder::new(&Dataflow::default(), SimdMode::Vector);
    let one = builder.constant([1f32.to_bits(); WIDTH]);
    let value = builder.add(opcode, &[one][..opcode.operands()]);
    if matches!(opcode, Opcode::Load(_) | Opcode::Splat(_) | Opcode::Gather(..)) {
        // As the second operand, a load becomes a memory operand of the subtraction.
        let sum = builder.apply(FloatOp::Subtract, &[one, value]);
        builder.add(Opcode::StoreLane(Address::Scratch(0), 0), &[sum]);
    }
    builder.finish(step_frames, ROW as usize)
}

fn is_rejected(program: Program, phase: PipelinePhase, stages: usize) -> bool {
    let mut linker = Linker::default();
    let is_rejected =
        matches!(linker.add(program, phase, &memory(stages)), Err(LinkError::OutOfBounds(_)));
    assert!(!is_rejected || linker.finish().is_none(), "a rejected program was mapped");
    is_rejected
}

/// `opcode` is accepted at each end of `offsets`, and rejected just outside.
#[track_caller]
fn assert_bounds(step_frames: usize, offsets: [isize; 2], opcode: impl Fn(isize) -> Opcode) {
    let [first, last] = offsets;
    let rejected = [first - 1, first, last, last + 1]
        .map(|offset| is_rejected(program(opcode(offset), step_frames), PipelinePhase::Steady, 0));
    assert_eq!(rejected, [true, false, false, true]);
}

#[test]
fn streams_are_checked_at_both_ends_of_a_run() {
    for pointer in [BUFFER, READ] {
        assert_bounds(WIDTH, [-MARGIN, MARGIN], |at| Opcode::Load(Address::Stream(pointer, at)));
    }
    assert_bounds(1, [-MARGIN, MARGIN], |at| Opcode::StoreLane(Address::Stream(BUFFER, at), 3));
    assert_bounds(WIDTH, [-(TILE as isize), 0], |at| Opcode::Load(Address::Stream(WRITE, at)));
    assert_bounds(WIDTH, [0, 0], |at| Opcode::Store(Address::Stream(WRITE, at)));
}

#[test]
fn a_lane_that_is_not_used_must_be_in_bounds_too() {
    let first = -3 * ROW - RowPlan::PADDING as isize;
    assert_bounds(1, [first, ROW_END - 1], |at| Opcode::Splat(Address::Row(at)));
    assert_bounds(1, [first, ROW_END - 8], |at| Opcode::Load(Address::Row(at)));
    assert_bounds(1, [0, ROW - 8], |at| Opcode::Store(Address::Row(at)));
    assert_bounds(1, [-MARGIN, MARGIN - 7], |at| Opcode::Load(Address::Stream(BUFFER, at)));
    assert_bounds(1, [0, 192], |at| Opcode::Load(Address::Fixed(BANKS, at as usize)));
}

#[test]
fn an_address_that_strays_only_in_later_iterations_is_rejected() {
    let last = 200 - TILE as isize;
    assert_bounds(WIDTH, [0, last], |at| Opcode::Load(Address::Stream(BANKS, at)));
    let drifting =
        Program { row_samples: ROW as usize + 1, ..program(Opcode::Splat(Address::Row(0)), 1) };
    assert!(is_rejected(drifting, PipelinePhase::Steady, 0));
}

#[test]
fn a_pipeline_is_checked_in_its_prologue_and_past_its_last_frame() {
    let read = |offset| program(Opcode::Splat(Address::Stream(BUFFER, offset)), 1);
    assert!(!is_rejected(read(-MARGIN - 4), PipelinePhase::Steady, 4));
    assert!(is_rejected(read(-MARGIN - 4), PipelinePhase::Prologue, 4));
    assert!(!is_rejected(read(0), PipelinePhase::Steady, MAX_STAGES));
    assert!(is_rejected(read(0), PipelinePhase::Steady, MAX_STAGES + 1));
}

#[test]
fn a_loop_carried_value_is_checked_where_it_is_stored_after_the_loop() {
    let carrying = |offset| {
        let mut builder = ProgramBuilder::new(&Dataflow::default(), SimdMode::Vector);
        builder.carry(Address::Row(offset), false);
        builder.finish(1, ROW as usize)
    };
    assert!(!is_rejected(carrying(-8), PipelinePhase::Steady, 0));
    assert!(is_rejected(carrying(-7), PipelinePhase::Steady, 0));
}

#[test]
fn unknown_pointers_and_stores_to_inputs_are_rejected() {
    for opcode in [
        Opcode::Load(Address::Stream(6, 0)),
        Opcode::Load(Address::Fixed(RING.start, 0)),
        Opcode::Load(Address::Fixed(RING.bytes, 0)),
        Opcode::Prefetch(Address::Stream(6, 0)),
        Opcode::Store(Address::Stream(READ, 0)),
        Opcode::Store(Address::Scratch(1000)),
    ] {
        assert!(is_rejected(program(opcode, WIDTH), PipelinePhase::Steady, 0), "{opcode:?}");
    }
}

#[test]
fn code_that_is_shared_is_checked_against_the_memory_of_each_kernel() {
    let (mut linker, read) =
        (Linker::default(), program(Opcode::Splat(Address::Stream(READ, 0)), 1));
    _ = linker.add(read.clone(), PipelinePhase::Steady, &memory(0));
    let again = linker.add(read, PipelinePhase::Steady, &memory(MAX_STAGES + 1));
    assert!(matches!(again, Err(LinkError::OutOfBounds(_))));
}

#[test]
fn a_gather_needs_the_pointers_of_one_ring_that_holds_its_ages() {
    let is_rejected = |ring, max_age, sample, stages| {
        let gather = Opcode::Gather(RingWindow { ring, max_age, lane: 0 }, sample);
        is_rejected(program(gather, 1), PipelinePhase::Steady, stages)
    };
    assert!(!is_rejected(RING, 500, 3, 0));
    assert!(is_rejected(RING, 501, 3, 0) && is_rejected(RING, 500, 4, 0));
    assert!(is_rejected(RING, 500, 3, 1), "a pipeline takes the cursor past its run");
    for ring in [
        RingPointers { cursor: READ, ..RING },
        RingPointers { start: BUFFER, ..RING },
        RingPointers { bytes: RING.start, ..RING },
    ] {
        assert!(is_rejected(ring, 9, 0, 0), "{ring:?}");
    }
}
