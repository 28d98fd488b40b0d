//! Programs at the edges of their buffers, and one sample past them.

use super::across::Phase;
use super::along::BankLayout;
use super::code::{LinkError, Linker};
use super::draft::RowPlan;
use super::graph::{Graph, Stream};
use super::program::{Action, Breadth, Place, Program, WIDTH, Writer};
use super::skew::MAX_STAGES;
use super::verify::MemoryMap;
use crate::circuit::{Channel, Operation};
use crate::contract::TILE;

const BUFFER: u32 = 0;
const READ: u32 = 1;
const WRITE: u32 = 2;
const BANKS: u32 = 3;
const MARGIN: isize = MAX_STAGES as isize;
const ROW: isize = 16;
/// The first sample past the padding that follows the rows.
const ROW_END: isize = ROW + RowPlan::PADDING as isize;

/// Two banks of 100 samples, and rows that are read up to three back.
fn memory(stages: usize) -> MemoryMap {
    let channel = Channel { part: 0, index: 0 };
    let banks = Stream::Banks { part: 0, count: 2 };
    let streams =
        [Stream::Buffer(channel), Stream::Read(channel, 9), Stream::Write(channel), banks];
    let rows = RowPlan { lines: Vec::new(), row_samples: ROW as usize, reach: 3, stages };
    MemoryMap::new(&streams, &rows, BankLayout { size: 100, coefficients: 0, state: 80 })
}

/// A program around one load or store. Of what is loaded, only the first lane is used.
fn program(action: Action, step_frames: usize) -> Program {
    let mut writer = Writer::new(&Graph::default(), Breadth::Vector);
    let one = writer.constant([1f32.to_bits(); WIDTH]);
    let value = writer.add(action, &[one][..action.operands()]);
    if matches!(action, Action::Load(_) | Action::Splat(_)) {
        // As the second operand, a load becomes a memory operand of the subtraction.
        let sum = writer.apply(Operation::Subtract, &[one, value]);
        writer.add(Action::StoreLane(Place::Own(0), 0), &[sum]);
    }
    writer.finish(step_frames, ROW as usize)
}

fn is_rejected(program: Program, phase: Phase, stages: usize) -> bool {
    let mut linker = Linker::default();
    let is_rejected =
        matches!(linker.add(program, phase, &memory(stages)), Err(LinkError::OutOfBounds(_)));
    assert!(!is_rejected || linker.finish().is_none(), "a rejected program was mapped");
    is_rejected
}

/// `action` is accepted at each end of `offsets`, and rejected just outside.
#[track_caller]
fn assert_bounds(step_frames: usize, offsets: [isize; 2], action: impl Fn(isize) -> Action) {
    let [first, last] = offsets;
    let rejected = [first - 1, first, last, last + 1]
        .map(|offset| is_rejected(program(action(offset), step_frames), Phase::Steady, 0));
    assert_eq!(rejected, [true, false, false, true]);
}

#[test]
fn streams_are_checked_at_both_ends_of_a_run() {
    for pointer in [BUFFER, READ] {
        assert_bounds(WIDTH, [-MARGIN, MARGIN], |at| Action::Load(Place::Stream(pointer, at)));
    }
    assert_bounds(1, [-MARGIN, MARGIN], |at| Action::StoreLane(Place::Stream(BUFFER, at), 3));
    assert_bounds(WIDTH, [-(TILE as isize), 0], |at| Action::Load(Place::Stream(WRITE, at)));
    assert_bounds(WIDTH, [0, 0], |at| Action::Store(Place::Stream(WRITE, at)));
}

#[test]
fn a_lane_that_is_not_used_must_be_in_bounds_too() {
    let first = -3 * ROW - RowPlan::PADDING as isize;
    assert_bounds(1, [first, ROW_END - 1], |at| Action::Splat(Place::Row(at)));
    assert_bounds(1, [first, ROW_END - 8], |at| Action::Load(Place::Row(at)));
    assert_bounds(1, [0, ROW - 8], |at| Action::Store(Place::Row(at)));
    assert_bounds(1, [-MARGIN, MARGIN - 7], |at| Action::Load(Place::Stream(BUFFER, at)));
    assert_bounds(1, [0, 192], |at| Action::Load(Place::Fixed(BANKS, at as usize)));
}

#[test]
fn an_address_that_strays_only_in_later_iterations_is_rejected() {
    let last = 200 - TILE as isize;
    assert_bounds(WIDTH, [0, last], |at| Action::Load(Place::Stream(BANKS, at)));
    let drifting =
        Program { row_samples: ROW as usize + 1, ..program(Action::Splat(Place::Row(0)), 1) };
    assert!(is_rejected(drifting, Phase::Steady, 0));
}

#[test]
fn a_pipeline_is_checked_in_its_prologue_and_past_its_last_frame() {
    let read = |offset| program(Action::Splat(Place::Stream(BUFFER, offset)), 1);
    assert!(!is_rejected(read(-MARGIN - 4), Phase::Steady, 4));
    assert!(is_rejected(read(-MARGIN - 4), Phase::Filling, 4));
    assert!(!is_rejected(read(0), Phase::Steady, MAX_STAGES));
    assert!(is_rejected(read(0), Phase::Steady, MAX_STAGES + 1));
}

#[test]
fn a_loop_carried_value_is_checked_where_it_is_stored_after_the_loop() {
    let carrying = |offset| {
        let mut writer = Writer::new(&Graph::default(), Breadth::Vector);
        writer.carry(Place::Row(offset), false);
        writer.finish(1, ROW as usize)
    };
    assert!(!is_rejected(carrying(-8), Phase::Steady, 0));
    assert!(is_rejected(carrying(-7), Phase::Steady, 0));
}

#[test]
fn unknown_pointers_and_stores_to_inputs_are_rejected() {
    for action in [
        Action::Load(Place::Stream(4, 0)),
        Action::Prefetch(Place::Stream(4, 0)),
        Action::Store(Place::Stream(READ, 0)),
        Action::Store(Place::Own(1000)),
    ] {
        assert!(is_rejected(program(action, WIDTH), Phase::Steady, 0), "{action:?}");
    }
}

#[test]
fn code_that_is_shared_is_checked_against_the_memory_of_each_kernel() {
    let (mut linker, read) = (Linker::default(), program(Action::Splat(Place::Stream(READ, 0)), 1));
    _ = linker.add(read.clone(), Phase::Steady, &memory(0));
    let again = linker.add(read, Phase::Steady, &memory(MAX_STAGES + 1));
    assert!(matches!(again, Err(LinkError::OutOfBounds(_))));
}
