//! From a circuit to a flat list of steps: drop dead parts, fuse, order the loops, plan buffers.
//!
//! Time is counted in ticks, the finest grid that holds the samples of every rate in the circuit.

mod buffers;
mod fuse;
mod lanes;
mod loops;

use std::collections::HashMap;

use num_integer::Integer;

use crate::circuit::{Channel, Circuit, PartKind};
use crate::graph::Signal;
use crate::rate::RateRatio;

/// The most samples that one step handles at a time, at any rate.
pub const MAX_FRAMES: usize = 256;

/// The most frames in one pass over the schedule: sixteen channels of a few signals then fit the
/// first-level cache.
const PASS_FRAMES: u64 = 128;

/// One entry of the flat schedule. Numbers name parts of the circuit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

/// A circuit's steps in running order, and the buffers that they use.
#[derive(Clone, Debug)]
pub struct Schedule {
    /// The circuit after fusion. Parts keep their numbers, and so their identities.
    pub circuit: Circuit,
    pub steps: Vec<Step>,
    pub loops: Vec<Loop>,
    /// The filters that run as one step, under the number of the first chain's last.
    pub cascades: HashMap<usize, Cascade>,
    /// The buffer of each part's first channel; the other channels follow it.
    pub first_buffer: Vec<usize>,
    pub buffers: usize,
    /// How often each channel is read.
    pub readers: HashMap<Channel, usize>,
    pub ticks_per_frame: u64,
    /// The most frames in one pass over the steps.
    pub pass_frames: usize,
}

impl Schedule {
    pub fn new(circuit: &Circuit) -> Self {
        let mut circuit = circuit.clone();
        fuse::sums(&mut circuit);
        let mut cascades = fuse::cascades(&mut circuit);

        let live = circuit.live_parts();
        let rates = || {
            circuit
                .parts
                .iter()
                .zip(&live)
                .filter(|(_, is_live)| **is_live)
                .map(|(part, _)| part.rate)
        };
        let ticks_per_frame = rates().fold(1, |ticks: u64, rate| ticks.lcm(rate.numer()));
        let fastest = rates().fold(RateRatio::ONE, RateRatio::max);
        let pass_frames = (fastest.recip() * MAX_FRAMES as u64).to_integer().clamp(1, PASS_FRAMES);

        let (steps, loops) = loops::order(&circuit, &live, ticks_per_frame, pass_frames);
        let steps = lanes::pack(&mut circuit, &mut cascades, &steps);
        let (first_buffer, buffers) = buffers::plan(&circuit, &live, &steps);
        let pass_frames = pass_frames as usize;
        Self {
            readers: fuse::count_readers(&circuit),
            circuit,
            steps,
            loops,
            cascades,
            first_buffer,
            buffers,
            ticks_per_frame,
            pass_frames,
        }
    }

    /// The buffer that holds `channel`.
    pub fn buffer(&self, channel: Channel) -> usize {
        self.first_buffer[channel.part] + channel.index
    }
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
