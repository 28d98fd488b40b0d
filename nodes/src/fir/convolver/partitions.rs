//! How a filter is cut into partitions, and what that costs.

use std::ops::Range;

/// The smallest partition. Stages do their work at multiples of this position.
pub const TICK: usize = 64;
/// Up to this length, every tap is summed directly.
pub const MAX_DIRECT: usize = 3 * TICK;
/// Each stage's block size. A stage starts two of its blocks into the filter, which gives it a
/// whole block of time to spread its work over. The first is small enough to work at once.
const BLOCKS: [usize; 4] = [TICK, 512, 4096, 32_768];
/// A further stage costs as much as about this many partitions of the one before.
const STAGE_PARTITIONS: usize = 16;
/// The input that even the shortest convolver keeps, for a successor with a longer filter.
const MIN_HISTORY: usize = 16_384;

/// Nanoseconds for each frame with AVX2. They are fixed, so that all machines choose alike.
const OUTPUT_NS: f64 = 0.9;
const TAP_NS: f64 = 0.02;
const TRANSFORM_NS: [f64; 4] = [1.2, 1.2, 1.5, 1.9];
const PARTITION_NS: [f64; 4] = [0.11, 0.13, 0.2, 0.22];

/// One filter that feeds an output.
#[derive(Clone, Copy)]
pub struct FilterPath {
    pub input: usize,
    pub filter: usize,
}

/// A run of equal partitions.
#[derive(Clone)]
pub struct StagePlan {
    pub block: usize,
    pub taps: Range<usize>,
}

impl StagePlan {
    pub fn partitions(&self) -> usize {
        self.taps.len().div_ceil(self.block)
    }
}

pub struct Partitioning {
    pub direct_taps: usize,
    pub stages: Vec<StagePlan>,
}

impl Partitioning {
    pub fn new(taps: usize) -> Self {
        let direct_taps = if taps <= MAX_DIRECT { taps } else { TICK };
        let (mut stages, mut start) = (Vec::new(), direct_taps);
        for (index, &block) in BLOCKS.iter().enumerate() {
            let next = BLOCKS.get(index + 1).map(|next| 2 * next);
            let end = next.filter(|next| next + STAGE_PARTITIONS * block < taps).unwrap_or(taps);
            stages.extend((start < end).then_some(StagePlan { block, taps: start..end }));
            start = end;
        }
        Self { direct_taps, stages }
    }

    /// The input from which a successor can compute all of its state. It is whole blocks.
    pub fn history_samples(&self) -> usize {
        let last = self.stages.last();
        last.map_or(0, |last| (last.partitions() + 3) * last.block).max(MIN_HISTORY)
    }

    pub fn bytes(&self, inputs: usize, filters: usize, outputs: usize) -> usize {
        let of_stage = |stage: &StagePlan| {
            2 * stage.block * ((inputs + filters) * stage.partitions() + 2 * outputs + 3)
        };
        let spectra: usize = self.stages.iter().map(of_stage).sum();
        // The filters are in f64 until they are transformed.
        let taps = self.stages.last().map_or(self.direct_taps, |last| last.taps.end);
        (spectra + inputs * self.history_samples() + 2 * filters * taps) * size_of::<f32>()
    }

    /// With one filter for each output.
    pub fn ns_per_frame(&self, inputs: usize, outputs: usize) -> f64 {
        let (inputs, outputs) = (inputs as f64, outputs as f64);
        let of_stage = |(index, stage): (usize, &StagePlan)| {
            (inputs + outputs) * TRANSFORM_NS[index]
                + outputs * stage.partitions() as f64 * PARTITION_NS[index]
        };
        let stages: f64 = self.stages.iter().enumerate().map(of_stage).sum();
        stages + outputs * (OUTPUT_NS + self.direct_taps as f64 * TAP_NS)
    }
}
