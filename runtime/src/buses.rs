//! How a patch meets the buses of a track. Every patch fits, and what is lost is said.

use velour_core::Program;
use velour_core::circuit::Routing;
use velour_core::fault::counted;

/// Channel counts. The main bus feeds a patch's first input, and the side chain all its others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Buses {
    pub main: usize,
    pub side: usize,
    pub outputs: usize,
}

impl Buses {
    /// The channels of the patch's own ports.
    pub fn of(program: &Program) -> Self {
        let circuit = program.circuit();
        let main = program.graph().inputs().first().map_or(0, |port| port.width);
        Self { main, side: circuit.input_channels - main, outputs: circuit.output_channels }
    }

    /// In a frame of input, the side chain's channels follow the main ones.
    pub fn inputs(self) -> usize {
        self.main + self.side
    }

    pub(crate) fn routing(self, program: &Program) -> Routing {
        let own = Self::of(program);
        let inputs = rows(0, self.main, own.main).chain(rows(self.main, self.side, own.side));
        let output = |outer: usize| match (own.outputs, outer) {
            (1, 1) => vec![(0, 1.0)],
            // A sum would double a dry sound that is on both sides.
            (given, _) if self.outputs == 1 => average(0, given),
            (given, _) => (outer..given).step_by(self.outputs).map(|own| (own, 1.0)).collect(),
        };
        Routing {
            outer_inputs: self.inputs(),
            inputs: inputs.collect(),
            outputs: (0..self.outputs).map(output).collect(),
        }
    }

    pub(crate) fn remarks(self, program: &Program) -> Vec<String> {
        let own = Self::of(program);
        let on_input = |bus: &str, given: usize, taken: usize| {
            let has = format!("the {bus} has {}", counted(given, "channel"));
            match (given, taken) {
                (_, 0) | (1, _) => None,
                (2.., 1) => Some(format!("{has}, which are averaged into the patch's one")),
                _ if given < taken => {
                    Some(format!("{has} of the patch's {taken}; the rest are silent"))
                }
                _ => (given > taken).then(|| format!("{has}, of which the patch hears {taken}")),
            }
        };
        let on_outputs = (own.outputs > self.outputs).then(|| {
            let way = if self.outputs == 1 { "averaged" } else { "summed" };
            format!(
                "the patch's {} output channels are {way} into the track's {}",
                own.outputs, self.outputs
            )
        });
        [
            on_input("track", self.main, own.main),
            on_input("side chain", self.side, own.side),
            on_outputs,
        ]
        .into_iter()
        .flatten()
        .collect()
    }
}

/// For each of `taken` channels, its row over a bus of `given` that starts at `first`.
fn rows(first: usize, given: usize, taken: usize) -> impl Iterator<Item = Vec<(usize, f64)>> {
    (0..taken).map(move |channel| match (given, taken) {
        (1, _) | (_, 1) => average(first, given),
        _ => (channel < given).then_some((first + channel, 1.0)).into_iter().collect(),
    })
}

fn average(first: usize, count: usize) -> Vec<(usize, f64)> {
    (first..first + count).map(|channel| (channel, 1.0 / count as f64)).collect()
}
