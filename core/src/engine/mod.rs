//! Runs a schedule. Once an engine is built, nothing here allocates, frees, locks or does I/O.

mod bank;
mod cascade;
mod delay;
mod emit;
mod handover;
mod io;
mod per_sample;
mod program;
mod ring;
mod simd;
mod statements;
mod task;
mod tiles;
mod transpose;

use std::any::Any;

pub use delay::{Line, Lines, Tap};
pub(crate) use handover::{Carry, Transfer};
pub use io::{AlignedBuffer, Inputs, Io, Outputs};
pub(crate) use ring::Ring;
pub use simd::{InstructionSet, LANES, fused};

use self::task::{Machine, Span, Task};
use crate::circuit::Circuit;
use crate::schedule::Schedule;

/// Signal processing that a node brings with it.
///
/// All methods run on the audio thread, and must not allocate, free, lock, log or do I/O.
pub trait Processor: Any + Send {
    /// Fills the outputs. The samples must not depend on how time is cut into calls.
    fn process(&mut self, io: Io<'_>);

    /// Forgets all sound.
    fn reset(&mut self) {}

    /// Copies what it can use of the state of the processor that it replaces in a reload, whose
    /// settings and width may differ. The engine fades between the two.
    fn inherit(&mut self, _old: &dyn Any) {}
}

/// A signal grew without bound or stopped being a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlowUp {
    /// The delay, filter or output in the circuit where it was found.
    pub part: usize,
    /// The start of the pass in which it happened.
    pub frame: u64,
}

/// Where a channel of the patch's input or output is in the engine's memory.
struct Terminal {
    channel: usize,
    offset: usize,
    part: usize,
}

/// A scheduled circuit and its state.
pub struct Engine {
    tasks: Vec<Task>,
    machine: Machine,
    inputs: Vec<Terminal>,
    outputs: Vec<Terminal>,
    input_channels: usize,
    ticks_per_frame: u64,
    pass_frames: usize,
    position: u64,
    /// The state of each part of the circuit.
    homes: Vec<Option<handover::Home>>,
    /// What it gets from the engine that it takes over from.
    transfers: Vec<Transfer>,
}

impl Engine {
    /// Schedules `circuit`, and allocates all that it will need.
    pub fn new(circuit: &Circuit, instructions: InstructionSet) -> Self {
        Self::receiving(circuit, Vec::new(), instructions)
    }

    /// An engine that cannot run until it has taken over from another, since it lacks the state
    /// that `transfers` move in.
    pub(crate) fn receiving(
        circuit: &Circuit,
        transfers: Vec<Transfer>,
        instructions: InstructionSet,
    ) -> Self {
        emit::engine(&Schedule::new(circuit), transfers, instructions)
    }

    pub fn input_channels(&self) -> usize {
        self.input_channels
    }

    pub fn output_channels(&self) -> usize {
        self.outputs.len()
    }

    /// The frames processed so far.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Fills `output` from as many frames of `input`; both are interleaved. After a blow-up the
    /// rest of the output is silence, and the state is useless until [`Self::reset`].
    ///
    /// # Panics
    /// If `input` has fewer frames than `output`.
    pub fn process(&mut self, input: &[f32], output: &mut [f32]) -> Result<(), BlowUp> {
        simd::without_denormals(|| self.run_passes(input, output))
    }

    /// Forgets all sound.
    pub fn reset(&mut self) {
        self.machine.reset();
    }

    fn run_passes(&mut self, input: &[f32], output: &mut [f32]) -> Result<(), BlowUp> {
        let (input_channels, output_channels) = (self.input_channels, self.outputs.len());
        let frames = output.len().checked_div(output_channels).unwrap_or(0);
        let mut result = Ok(());
        for start in (0..frames).step_by(self.pass_frames) {
            let end = frames.min(start + self.pass_frames);
            let input = &input[start * input_channels..end * input_channels];
            let output = &mut output[start * output_channels..end * output_channels];
            result = result.and_then(|()| self.run_pass(end - start, input, output));
            if result.is_err() {
                output.fill(0.0);
            }
            self.position += (end - start) as u64;
        }
        result
    }

    fn run_pass(&mut self, frames: usize, input: &[f32], output: &mut [f32]) -> Result<(), BlowUp> {
        let machine = &mut self.machine;
        io::deinterleave(input, self.input_channels, &self.inputs, &mut machine.arena);
        let start = self.position * self.ticks_per_frame;
        let end = start + frames as u64 * self.ticks_per_frame;
        machine.run(&self.tasks, Span { pass_start: start, start, end });
        let is_finite = io::interleave(machine.level, &machine.arena, &self.outputs, output);

        let culprit = machine.runaway.take().or_else(|| (!is_finite).then(|| self.blame(output)));
        culprit.map_or(Ok(()), |part| Err(BlowUp { part, frame: self.position }))
    }

    /// The part to name for an output that is not finite.
    fn blame(&self, output: &[f32]) -> usize {
        let sample = output.iter().position(|sample| !sample.is_finite()).unwrap_or(0);
        let filter = self.machine.banks.iter().find_map(bank::Bank::broken_part);
        filter.unwrap_or(self.outputs[sample % self.outputs.len()].part)
    }
}
