//! Fits a patch to channels that stay the same while its ports are edited.

use velour_core::circuit::Routing;
use velour_core::fault::counted;
use velour_core::{Fault, Program};

use crate::buses::Buses;
use crate::notices::Notice;

/// Where the input comes from, which decides how its channels are used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HostKind {
    /// Mono is spread, several are averaged into one, and any other mismatch is an error.
    File,
    /// Mono is spread; otherwise channels go in order, and those that are missing are silent.
    Device,
    /// Another program, whose channels are used as a file's are.
    Host,
    /// A track in a DAW.
    Track(Buses),
}

/// The channels outside a patch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IoLayout {
    pub host: HostKind,
    pub inputs: usize,
    pub outputs: usize,
}

impl IoLayout {
    pub fn fit(self, program: &Program) -> Result<Program, Fault> {
        let routing = self.routing(program)?;
        Ok(routing.iter().fold(program.clone(), Program::routed))
    }

    /// `None` if the channels are the circuit's own. A mono output goes to the first two channels,
    /// and outputs beyond the last wrap round.
    pub fn routing(self, program: &Program) -> Result<Option<Routing>, Fault> {
        if let HostKind::Track(buses) = self.host {
            return Ok((buses != Buses::of(program)).then(|| buses.routing(program)));
        }
        let circuit = program.circuit();
        let (inputs, outputs) = (circuit.input_channels, circuit.output_channels);
        let input_row = |channel: usize| match (self.inputs, inputs, self.host) {
            (1, _, _) => Ok(vec![(0, 1.0)]),
            (given, 1, HostKind::File | HostKind::Host) => {
                Ok((0..given).map(|outer| (outer, 1.0 / given as f64)).collect())
            }
            (given, _, HostKind::File | HostKind::Host) if given != inputs => {
                let message = format!(
                    "the input has {given} channels, but the patch's inputs have {}",
                    counted(inputs, "channel")
                );
                let mono = if self.host == HostKind::File { "a mono file" } else { "one channel" };
                Err(Fault::new(message)
                    .hint(format!("declare `input name: {given}`, or give {mono}")))
            }
            (given, _, _) => Ok((channel < given).then_some((channel, 1.0)).into_iter().collect()),
        };
        let output_row = |outer: usize| match (outputs, outer) {
            (1, 1) => vec![(0, 1.0)],
            _ => (outer..outputs).step_by(self.outputs).map(|channel| (channel, 1.0)).collect(),
        };
        if (inputs, outputs) == (self.inputs, self.outputs) {
            return Ok(None);
        }
        Ok(Some(Routing {
            outer_inputs: self.inputs,
            inputs: (0..inputs).map(input_row).collect::<Result<_, _>>()?,
            outputs: (0..self.outputs).map(output_row).collect(),
        }))
    }

    /// What is lost of the circuit's channels or of the outer ones.
    pub fn remarks(self, program: &Program) -> Vec<Notice> {
        let circuit = program.circuit();
        let (inputs, outputs) = (circuit.input_channels, circuit.output_channels);
        let (source, sink) = match self.host {
            HostKind::File => ("file", "device"),
            HostKind::Device => ("device", "device"),
            HostKind::Host => ("host", "host"),
            // An insert shows what holds now, and needs no news of it.
            HostKind::Track(_) => return Vec::new(),
        };
        let on_inputs = match (self.host, self.inputs) {
            (HostKind::File | HostKind::Host, given @ 2..) if inputs == 1 => {
                Some(Notice::Note(format!(
                    "the {source}'s {given} channels are averaged into the patch's one input channel"
                )))
            }
            (_, given @ (0 | 2..)) if inputs > given => Some(Notice::Warning(format!(
                "the {source} has {given} of the patch's {inputs} input channels; the rest are silent"
            ))),
            _ => None,
        };
        let on_outputs = (outputs > self.outputs).then(|| {
            Notice::Warning(format!(
                "the patch's {outputs} output channels are summed into the {sink}'s {}",
                self.outputs
            ))
        });
        on_inputs.into_iter().chain(on_outputs).collect()
    }
}
