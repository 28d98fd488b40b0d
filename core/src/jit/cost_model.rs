//! A rough cost model of an out-of-order CPU, to choose between bit-identical programs.

use super::dataflow::{Dataflow, DataflowNode};
use super::program::{Address, Opcode, Program};
use crate::circuit::FloatOp;

/// The instructions that start in a cycle, and those that can wait for their operands.
const ISSUE_WIDTH: f32 = 3.0;
const WINDOW_SIZE: f32 = 100.0;
/// From a store to a load of it, and to a load that spans several stores.
const FORWARDING_CYCLES: f32 = 8.0;
const STALL_CYCLES: f32 = 22.0;
/// The iterations that are simulated, of which the second half is measured.
const STEPS: usize = 6;

/// The cycles for one iteration.
pub(super) fn cycles(program: &Program) -> f32 {
    let slots: f32 = program.instructions.iter().map(|one| costs(one.opcode).0).sum();
    let (mut ready, mut carried) =
        (vec![0.0; program.instructions.len()], vec![0.0; program.carried.len()]);
    let row = program.row_samples;
    // For each sample of the rows, when it is stored and by which instruction.
    let (mut stored, mut ends) = (vec![None::<(f32, usize)>; STEPS * row], [0.0; STEPS]);
    for (step, end) in ends.iter_mut().enumerate() {
        let samples = |offset: isize, count: usize| {
            (offset..).take(count).filter_map(move |offset| (step * row).checked_add_signed(offset))
        };
        for (index, instruction) in program.instructions.iter().enumerate() {
            let operands = instruction.operands().iter().map(|operand| ready[operand.index()]);
            let start = operands.fold(0.0, f32::max) + costs(instruction.opcode).1;
            let count = match instruction.opcode {
                Opcode::Load(_) | Opcode::Store(_) => program.mode.samples(),
                _ => 1,
            };
            ready[index] = match instruction.opcode {
                Opcode::Carried(number) => carried[number],
                Opcode::Load(Address::Row(offset)) | Opcode::Splat(Address::Row(offset)) => {
                    let stores =
                        || samples(offset, count).filter_map(|sample| *stored.get(sample)?);
                    let Some((_, first)) = stores().next() else { continue };
                    let is_one = stores().filter(|store| store.1 == first).count() == count;
                    let latest = stores().map(|store| store.0).fold(0.0, f32::max);
                    latest + if is_one { FORWARDING_CYCLES } else { STALL_CYCLES }
                }
                Opcode::Store(Address::Row(offset))
                | Opcode::StoreLane(Address::Row(offset), _) => {
                    samples(offset, count).for_each(|sample| stored[sample] = Some((start, index)));
                    start
                }
                _ => start,
            };
        }
        carried = program.carried.iter().map(|carried| ready[carried.next.index()]).collect();
        *end = ready.iter().copied().fold(0.0, f32::max);
    }
    let recurrence = (ends[STEPS - 1] - ends[STEPS / 2 - 1]) / (STEPS / 2) as f32;
    // Iterations overlap only as far as the CPU can look ahead.
    let latency = recurrence.max(ends[0] * slots / (slots + WINDOW_SIZE));
    latency.hypot(slots / ISSUE_WIDTH)
}

/// A lower bound for any scalar program.
pub(super) fn min_scalar_cycles(graph: &Dataflow) -> f32 {
    let is_work =
        |node: &&DataflowNode| !node.operands().is_empty() && graph.nodes.scaling(**node).is_none();
    (graph.nodes.list.iter().filter(is_work).count() + graph.lines.len()) as f32 / ISSUE_WIDTH
}

/// An opcode's issue slots and latency.
fn costs(opcode: Opcode) -> (f32, f32) {
    match opcode {
        Opcode::Carried(_) => (0.0, 0.0),
        Opcode::Load(_) => (0.5, 0.0),
        Opcode::Splat(_) | Opcode::Copy | Opcode::Prefetch(_) => (1.0, 0.0),
        Opcode::Apply(FloatOp::Divide | FloatOp::Sqrt) => (10.0, 11.0),
        Opcode::Apply(FloatOp::MultiplyAdd) => (1.0, 4.0),
        Opcode::Apply(FloatOp::Add | FloatOp::Subtract | FloatOp::Multiply) => (1.0, 3.0),
        Opcode::Apply(_) | Opcode::Blend(_) | Opcode::Zip(_) => (1.0, 1.0),
        Opcode::Permute(..) => (3.0, 6.0),
        // The first sample of a window pays for its address.
        Opcode::Gather(_, 0) => (8.0, 18.0),
        Opcode::Gather(..) => (1.0, 18.0),
        Opcode::Call(_) => (60.0, 40.0),
        Opcode::Store(_) | Opcode::StoreLane(_, 0) => (2.0, 0.0),
        Opcode::StoreLane(..) => (4.0, 3.0),
    }
}
