//! The steps and loops of a schedule.

use crate::circuit::{Channel, Circuit, PartKind};
use crate::rate::RateRatio;
use crate::signal::Signal;

/// One entry of the flat schedule. Numbers name parts of the circuit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    /// Computes a part; for a delay, reads its lines.
    Run(usize),
    /// Writes a delay's lines.
    Write(usize),
    /// Repeats the next `steps` steps over chunks of `chunk_ticks`.
    Chunked { steps: usize, chunk_ticks: u64 },
    /// Repeats the next `steps` steps for each sample, with no block set-up.
    PerSample { steps: usize },
}

/// Chains of filters that run side by side, each with its stages in order.
pub type Cascade = Vec<Vec<usize>>;

/// A loop that the scheduler found.
#[derive(Clone, Debug)]
pub struct Loop {
    /// Its parts, those of inner loops included.
    pub parts: Vec<usize>,
    /// The nodes that those belong to.
    pub nodes: Vec<Signal>,
    /// How much of it can run at a time, in samples at `rate`.
    pub chunk_samples: usize,
    pub rate: RateRatio,
    /// How many loops it lies within.
    pub depth: usize,
}

impl Step {
    /// The channels that the step reads.
    pub fn reads(self, circuit: &Circuit) -> impl Iterator<Item = Channel> {
        let inputs = match self {
            Self::Write(part) => &circuit.parts[part].inputs[..1],
            Self::Run(part) => {
                let part = &circuit.parts[part];
                &part.inputs[usize::from(matches!(part.kind, PartKind::Delay(_)))..]
            }
            Self::Chunked { .. } | Self::PerSample { .. } => &[],
        };
        inputs.iter().flatten().copied()
    }

    /// A loop's header has none.
    pub fn part(self) -> Option<usize> {
        if let Self::Run(part) | Self::Write(part) = self { Some(part) } else { None }
    }

    /// How many of the following steps belong to this one.
    pub fn body_length(self) -> usize {
        match self {
            Self::Chunked { steps, .. } | Self::PerSample { steps } => steps,
            Self::Run(_) | Self::Write(_) => 0,
        }
    }
}

/// The ticks between two samples at `rate`.
pub(crate) fn period(rate: RateRatio, ticks_per_frame: u64) -> u64 {
    ticks_per_frame / rate.numer() * rate.denom()
}
