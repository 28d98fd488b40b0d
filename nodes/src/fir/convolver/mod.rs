//! Convolution with no latency, partitioned non-uniformly after Gardner, "Efficient Convolution
//! without Input-Output Delay".
//!
//! The first taps are summed directly, and later ones in stages of ever larger FFT blocks. All block
//! edges lie at fixed positions in time, so the samples do not depend on how time is cut into calls.

mod partitions;
mod spectra;
mod stage;
mod transform;

use std::any::Any;
use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, f32x16};
use velour_core::circuit::{LinearPath, Pulse};
use velour_core::contract::LANES;

use self::partitions::{BLOCKS, FilterPath, HISTORY, TICK};
use self::stage::{ConvolverHistory, PartitionStage};
use super::direct::{self, History};
use crate::prelude::*;

/// Up to this length, summing every tap directly is faster than any transform.
const MAX_DIRECT: usize = 3 * TICK;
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
    let paths_to = |output: usize| match routing {
        Topology::Channelwise { .. } => {
            vec![FilterPath { input: output % inputs, filter: output % filters }]
        }
        Topology::TrueStereo => (0..2)
            .map(|side| FilterPath { input: side % inputs, filter: 2 * side + output })
            .collect(),
    };
    let paths: Vec<Vec<FilterPath>> = (0..node.width()).map(paths_to).collect();
    let bytes =
        (inputs + 2 * filters) * (longest + 8 * longest.min(BLOCKS[2])) * size_of::<[f32; 2]>()
            + inputs * 2 * HISTORY * size_of::<f32>();
    let shared = Arc::new((design, paths));
    let own = shared.clone();
    let build = move || Convolver::new(&own.0(), inputs, own.1.clone());
    let convolver = Custom::stateful(longest + RINGING_SAMPLES, build).using_bytes(bytes);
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

struct Convolver {
    histories: Vec<History>,
    /// The directly summed taps of each filter.
    heads: Vec<Vec<[f32; 4]>>,
    /// The paths into each output.
    paths: Vec<Vec<FilterPath>>,
    stages: Vec<PartitionStage>,
    /// Where the latest call ended, and what it ran on.
    position: u64,
    level: Level,
}

impl Convolver {
    fn new(filters: &[Vec<f64>], inputs: usize, paths: Vec<Vec<FilterPath>>) -> Self {
        let longest = filters.iter().map(Vec::len).max().unwrap_or(0);
        let direct_taps = if longest <= MAX_DIRECT { longest } else { TICK };
        let starts =
            [direct_taps, 2 * BLOCKS[1], 2 * BLOCKS[2], longest].map(|start| start.min(longest));
        let stages: Vec<PartitionStage> = (0..BLOCKS.len())
            .filter(|&stage| starts[stage] < starts[stage + 1])
            .map(|stage| {
                PartitionStage::new(
                    BLOCKS[stage],
                    starts[stage]..starts[stage + 1],
                    filters,
                    inputs,
                    &paths,
                )
            })
            .collect();
        let head = |taps: &Vec<f64>| direct::reversed(&taps[..direct_taps.min(taps.len())]);
        let heads = filters.iter().map(head).collect();
        let histories = (0..inputs).map(|_| History::new(HISTORY)).collect();
        Self { position: 0, level: Level::new(), histories, heads, paths, stages }
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, mut io: Io<'_>) {
        let mut done = 0;
        while done < io.inputs.frames() {
            let position = io.inputs.position() + done as u64;
            let frames = (TICK - (position % TICK as u64) as usize).min(io.inputs.frames() - done);
            for (channel, history) in self.histories.iter_mut().enumerate() {
                history.push(&io.inputs.channel(channel)[done..][..frames]);
            }
            for (channel, paths) in self.paths.iter().enumerate() {
                let mut result = [[0.0; LANES]; TICK / LANES];
                for (index, result) in result[..frames.div_ceil(LANES)].iter_mut().enumerate() {
                    let mut sum = f32x16::splat(simd, 0.0);
                    for stage in self.stages.iter().rev() {
                        let samples = &stage.output(channel, position)[index * LANES..];
                        sum += f32x16::from_slice(simd, &samples[..LANES]);
                    }
                    for path in paths {
                        let head = &self.heads[path.filter];
                        let samples =
                            self.histories[path.input].latest(frames + 4 * head.len() - 1);
                        sum += direct::filter(simd, head, &samples[index * LANES..]);
                    }
                    sum.store_array(result);
                }
                io.outputs.channel(channel)[done..][..frames]
                    .copy_from_slice(&result.as_flattened()[..frames]);
            }
            done += frames;
            let now = position + frames as u64;
            if now.is_multiple_of(TICK as u64) {
                self.stages
                    .iter_mut()
                    .for_each(|stage| stage.tick(io.level, now, &self.histories, &self.paths));
            }
        }
    }
}

impl Processor for Convolver {
    fn process(&mut self, io: Io<'_>) {
        (self.position, self.level) = (io.inputs.position() + io.inputs.frames() as u64, io.level);
        dispatch!(io.level, simd => self.run(simd, io));
    }

    fn inherit(&mut self, old: &dyn Any) {
        if let Some(old) = old.downcast_ref::<Self>() {
            (self.position, self.level) = (old.position, old.level);
            self.histories.iter_mut().zip(&old.histories).for_each(|(new, old)| new.inherit(old));
            let Self { histories, stages, position, level, .. } = old;
            let past = ConvolverHistory { histories, stages, position: *position, level: *level };
            self.stages.iter_mut().for_each(|stage| stage.resume(&past, &self.paths));
        }
    }

    fn reset(&mut self) {
        self.histories.iter_mut().for_each(History::clear);
        self.stages.iter_mut().for_each(PartitionStage::clear);
    }

    fn rewind(&mut self) {
        self.reset();
        self.position = 0;
    }
}
