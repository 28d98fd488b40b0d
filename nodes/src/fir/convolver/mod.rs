//! Convolution with no latency, partitioned non-uniformly after Gardner, "Efficient Convolution
//! without Input-Output Delay".
//!
//! The first taps are summed directly, and later ones in stages of ever larger FFT blocks. All block
//! edges lie at fixed positions in time, so the samples do not depend on how time is cut into calls.

mod fft;
mod head;
mod history;
mod jobs;
mod partitions;
mod processor;
mod products;
mod spectra;
mod stage;
mod tap;

use std::sync::Arc;

use velour_core::circuit::{LinearPath, Pulse};

use self::partitions::FilterPath;
pub use self::partitions::Partitioning;
use self::processor::Convolver;
pub use self::tap::ConvolvingTap;
use crate::prelude::*;

/// A bound on the ringing that resampling adds to a response.
const RINGING_SAMPLES: usize = 4096;

/// Which filter joins which input to which output.
#[derive(Clone, Copy)]
pub enum Topology {
    /// Channel by channel, where a single input or a single filter serves all.
    Channelwise { filters: usize },
    /// Filters LL, LR, RL and RR, named input first.
    TrueStereo,
}

impl Topology {
    /// The paths into each output.
    fn paths(self, inputs: usize, outputs: usize) -> Vec<Vec<FilterPath>> {
        let paths_to = |output: usize| match self {
            Self::Channelwise { filters } => {
                vec![FilterPath { input: output % inputs, filter: output % filters }]
            }
            Self::TrueStereo => (0..2)
                .map(|side| FilterPath { input: side % inputs, filter: 2 * side + output })
                .collect(),
        };
        (0..outputs).map(paths_to).collect()
    }
}

/// Adds a convolver. `design` gives its filters, of about `longest` taps.
pub fn add(
    node: &mut NodeBuilder<'_>,
    input: &Wire,
    routing: Topology,
    longest: usize,
    design: impl Fn() -> Vec<Vec<f64>> + Send + Sync + 'static,
) -> Result<Wire, Fault> {
    let filters = if let Topology::Channelwise { filters } = routing { filters } else { 4 };
    let inputs = input.width();
    let paths = routing.paths(inputs, node.width());
    let bytes = Partitioning::new(longest).bytes(inputs, filters, node.width());
    let shared = Arc::new((design, paths));
    let own = shared.clone();
    let build = move || Convolver::new(&own.0(), inputs, own.1.clone());
    let convolver =
        Custom::stateful(longest + RINGING_SAMPLES, build).using_bytes(bytes).without_poles();
    node.custom(&[input], convolver.linear(move || linear_paths(&shared.0(), &shared.1)))
}

fn linear_paths(filters: &[Vec<f64>], outputs: &[Vec<FilterPath>]) -> Vec<LinearPath> {
    let mut all = Vec::new();
    for (output, paths) in outputs.iter().enumerate() {
        for &FilterPath { input, filter } in paths {
            let pulses = (0..).zip(&filters[filter]).map(|(age, &gain)| Pulse { age, gain });
            all.push(LinearPath { input, ..LinearPath::fir(output, pulses.collect()) });
        }
    }
    all
}
