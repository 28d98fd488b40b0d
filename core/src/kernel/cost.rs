//! A rough model of a CPU, only to choose between programs that give the same bits.

use super::graph::{Graph, Node};
use super::program::{Action, Place, Program};
use crate::circuit::Operation;

/// Instructions that start in a cycle, and that can wait for their operands at a time.
const ISSUED: f32 = 3.0;
const WAITING: f32 = 100.0;
/// From a store to a load of it, and to a load that spans several stores.
const FORWARDED: f32 = 8.0;
const STALLED: f32 = 22.0;
/// Steps that are followed, of which the second half is measured.
const STEPS: usize = 6;

/// The cycles for a step.
pub(super) fn cycles(program: &Program) -> f32 {
    let slots: f32 = program.instructions.iter().map(|one| costs(one.action).0).sum();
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
            let start = operands.fold(0.0, f32::max) + costs(instruction.action).1;
            let count = match instruction.action {
                Action::Load(_) | Action::Store(_) => program.breadth.samples(),
                _ => 1,
            };
            ready[index] = match instruction.action {
                Action::Carried(number) => carried[number],
                Action::Load(Place::Row(offset)) | Action::Splat(Place::Row(offset)) => {
                    let stores =
                        || samples(offset, count).filter_map(|sample| *stored.get(sample)?);
                    let Some((_, first)) = stores().next() else { continue };
                    let is_one = stores().filter(|store| store.1 == first).count() == count;
                    let latest = stores().map(|store| store.0).fold(0.0, f32::max);
                    latest + if is_one { FORWARDED } else { STALLED }
                }
                Action::Store(Place::Row(offset)) | Action::StoreLane(Place::Row(offset), _) => {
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
    // Steps overlap only as far as the CPU can look ahead.
    let latency = recurrence.max(ends[0] * slots / (slots + WAITING));
    latency.hypot(slots / ISSUED)
}

/// No program that takes one signal at a time is quicker.
pub(super) fn fewest_scalar_cycles(graph: &Graph) -> f32 {
    let is_work =
        |node: &&Node| !node.operands().is_empty() && graph.nodes.scaling(**node).is_none();
    (graph.nodes.list.iter().filter(is_work).count() + graph.lines.len()) as f32 / ISSUED
}

/// The slots that an action takes, and the cycles until its result.
fn costs(action: Action) -> (f32, f32) {
    match action {
        Action::Carried(_) => (0.0, 0.0),
        Action::Load(_) => (0.5, 0.0),
        Action::Splat(_) | Action::Copy | Action::Prefetch(_) => (1.0, 0.0),
        Action::Apply(Operation::Divide | Operation::Root) => (10.0, 11.0),
        Action::Apply(Operation::MultiplyAdd) => (1.0, 4.0),
        Action::Apply(Operation::Add | Operation::Subtract | Operation::Multiply) => (1.0, 3.0),
        Action::Apply(_) | Action::Blend(_) | Action::Zip(_) => (1.0, 1.0),
        Action::Permute(..) => (3.0, 6.0),
        Action::Call(_) => (60.0, 40.0),
        Action::Store(_) | Action::StoreLane(_, 0) => (2.0, 0.0),
        Action::StoreLane(..) => (4.0, 3.0),
    }
}
