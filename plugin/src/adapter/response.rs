//! Renders a patch's impulse response to measure its tail.

use std::ops::ControlFlow;

use velour_core::contract::InstructionSet;
use velour_patchlang::CompiledPatch;
use velour_runtime::instance::Tail;
use velour_runtime::instruction_set;

/// Gives `hear` the first output channel as it is rendered, until it has rung out or `hear` breaks off.
pub fn measure_tail(
    patch: &CompiledPatch,
    mut sink: impl FnMut(&[f32]) -> ControlFlow<()>,
) -> Tail {
    let (channels, mut first) = (patch.program.circuit().output_channels, Vec::new());
    let instructions = instruction_set().unwrap_or_else(|_| InstructionSet::best());
    Tail::measure_with(patch, instructions, |frames| {
        first.clear();
        first.extend(frames.iter().step_by(channels));
        sink(&first)
    })
}
