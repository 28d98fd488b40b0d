//! Fits a patch to channels that stay the same while its ports are edited.

use velour_core::circuit::Routing;
use velour_core::fault::counted;
use velour_core::{Fault, Program};

/// Where the input comes from, which decides how its channels are used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// Mono is spread, several are averaged into one, and any other mismatch is an error.
    File,
    /// Mono is spread; otherwise channels go in order, and those that are missing are silent.
    Device,
}

/// The channels outside a patch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Surroundings {
    pub origin: Origin,
    pub inputs: usize,
    pub outputs: usize,
}

impl Surroundings {
    /// A mono output goes to the first two channels, and outputs beyond the last wrap round.
    pub fn fit(self, program: &Program) -> Result<Program, Fault> {
        let (inputs, outputs) =
            (program.circuit().input_channels, program.circuit().output_channels);
        let input_row = |channel: usize| match (self.inputs, inputs, self.origin) {
            (1, _, _) => Ok(vec![(0, 1.0)]),
            (given, 1, Origin::File) => {
                Ok((0..given).map(|outer| (outer, 1.0 / given as f64)).collect())
            }
            (given, _, Origin::File) if given != inputs => {
                let message = format!(
                    "the input has {given} channels, but the patch's inputs have {}",
                    counted(inputs, "channel")
                );
                Err(Fault::new(message)
                    .hint(format!("declare `input name: {given}`, or give a mono file")))
            }
            (given, _, _) => Ok((channel < given).then_some((channel, 1.0)).into_iter().collect()),
        };
        let output_row = |outer: usize| match (outputs, outer) {
            (1, 1) => vec![(0, 1.0)],
            _ => (outer..outputs).step_by(self.outputs).map(|channel| (channel, 1.0)).collect(),
        };
        if (inputs, outputs) == (self.inputs, self.outputs) {
            return Ok(program.clone());
        }
        Ok(program.clone().routed(&Routing {
            outer_inputs: self.inputs,
            inputs: (0..inputs).map(input_row).collect::<Result<_, _>>()?,
            outputs: (0..self.outputs).map(output_row).collect(),
        }))
    }
}
