//! A patch that stays as it was compiled, and its engine.

use velour_core::Program;
use velour_core::contract::InstructionSet;
use velour_runtime::instance::{ProcessError, check_interleaved};
use velour_runtime::instruction_set;

use crate::error::Error;

/// A compiled patch.
#[derive(Clone, Debug)]
pub struct Patch {
    program: Program,
    warnings: Vec<String>,
    instructions: InstructionSet,
}

impl Patch {
    pub(crate) fn new(program: Program, warnings: Vec<String>) -> Result<Self, Error> {
        Ok(Self { program, warnings, instructions: instruction_set()? })
    }

    /// The rate that it runs at.
    pub fn rate_hz(&self) -> u32 {
        self.program.circuit().rate.hertz() as u32
    }

    /// The channels of all inputs together.
    pub fn input_channels(&self) -> usize {
        self.program.circuit().input_channels
    }

    /// The channels of all outputs together.
    pub fn output_channels(&self) -> usize {
        self.program.circuit().output_channels
    }

    /// The latency of the first output.
    pub fn latency_samples(&self) -> f64 {
        self.program.first_output_latency_frames()
    }

    /// What is allowed but is probably a mistake, a line each.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A silent engine that runs the patch. This allocates, so call it off the audio thread.
    pub fn engine(&self) -> Engine {
        Engine(velour_core::Engine::new(self.program.circuit(), self.instructions))
    }
}

/// A running patch. No method allocates, frees, locks or does I/O.
pub struct Engine(velour_core::Engine);

impl Engine {
    /// Processes any number of interleaved frames; the samples do not depend on how many.
    pub fn process(&mut self, input: &[f32], output: &mut [f32]) -> Result<(), ProcessError> {
        check_interleaved(&self.0, input, output)?;
        self.0.process(input, output).map_err(|_| ProcessError::BlewUp)
    }

    /// Forgets all sound.
    pub fn reset(&mut self) {
        self.0.reset();
    }
}
