//! One run of equal partitions, convolved by overlap-save with its work spread over time.

mod resume;

pub use resume::ConvolverHistory;

use std::ops::Range;

use fearless_simd::Level;
use realfft::num_complex::Complex32;
use velour_core::contract::LANES;

use super::partitions::{FilterPath, TICK};
use super::spectra::{Spectra, multiply_add};
use super::transform::Transform;
use crate::fir::direct::History;

/// A transform takes about as long as multiplying this many partitions.
const TRANSFORM_COST: usize = 12;

#[derive(Clone)]
enum StageWork {
    Analyse { input: usize },
    Multiply { output: usize, groups: Range<usize> },
    Synthesise { output: usize },
}

pub struct PartitionStage {
    block: usize,
    filters: Vec<Spectra>,
    inputs: Vec<Spectra>,
    /// The jobs for each tick of a block.
    schedule: Vec<Vec<StageWork>>,
    /// For each output, the block that is playing and the one being computed.
    playing: Vec<Vec<f32>>,
    coming: Vec<Vec<f32>>,
    transform: Transform,
}

impl PartitionStage {
    /// Convolves with the `taps` of each filter, in partitions of `block`.
    pub fn new(
        block: usize,
        taps: Range<usize>,
        filters: &[Vec<f64>],
        inputs: usize,
        paths: &[Vec<FilterPath>],
    ) -> Self {
        let partitions = taps.len().div_ceil(block);
        let mut transform = Transform::new(block);
        let groups = transform.sum.len() / LANES;
        let partitioned = |filter: &Vec<f64>| {
            let mut spectra = Spectra::new(groups, partitions);
            let own = &filter[taps.start.min(filter.len())..taps.end.min(filter.len())];
            for (slot, partition) in own.chunks(block).enumerate() {
                // The inverse transform's gain is taken out here, once.
                let scaled: Vec<f32> =
                    partition.iter().map(|tap| (tap / (2 * block) as f64) as f32).collect();
                spectra.store(Level::new(), slot, transform.analyse(&scaled));
            }
            spectra
        };
        let silence = vec![vec![0.0; block + LANES]; paths.len()];
        Self {
            block,
            filters: filters.iter().map(partitioned).collect(),
            // The extra slot lets a successor compute the block that is playing.
            inputs: (0..inputs).map(|_| Spectra::new(groups, partitions + 1)).collect(),
            schedule: schedule(block / TICK, groups, partitions, inputs, paths),
            playing: silence.clone(),
            coming: silence,
            transform,
        }
    }

    pub fn clear(&mut self) {
        self.inputs.iter_mut().for_each(Spectra::clear);
        self.playing.iter_mut().chain(&mut self.coming).for_each(|block| block.fill(0.0));
        self.transform.sum.fill(Complex32::ZERO);
    }

    /// The stage's share of an output, from `position` to the end of the block.
    #[inline(always)]
    pub fn output(&self, channel: usize, position: u64) -> &[f32] {
        &self.playing[channel][position as usize & (self.block - 1)..]
    }

    /// Does the work that is due when the histories have reached `now`.
    pub fn tick(
        &mut self,
        level: Level,
        now: u64,
        histories: &[History],
        paths: &[Vec<FilterPath>],
    ) {
        let (elapsed, newest) = (self.elapsed(now), self.slot(now, 0));
        if self.is_spread() && elapsed == 0 {
            std::mem::swap(&mut self.playing, &mut self.coming);
        }
        for job in 0..self.schedule[elapsed / TICK].len() {
            let job = self.schedule[elapsed / TICK][job].clone();
            if let StageWork::Analyse { input } = job {
                let window = &histories[input].latest(2 * self.block + elapsed)[..2 * self.block];
                self.inputs[input].store(level, newest, self.transform.analyse(window));
            }
            self.work(level, &job, newest, paths);
        }
        if !self.is_spread() {
            std::mem::swap(&mut self.playing, &mut self.coming);
        }
    }

    /// Does a job that needs only the spectra.
    fn work(&mut self, level: Level, job: &StageWork, newest: usize, paths: &[Vec<FilterPath>]) {
        match job {
            StageWork::Analyse { .. } => {}
            StageWork::Multiply { output, groups } => {
                for path in &paths[*output] {
                    let (filter, input) = (&self.filters[path.filter], &self.inputs[path.input]);
                    let sum = &mut self.transform.sum;
                    multiply_add(level, filter, input, newest, groups.clone(), sum);
                }
            }
            &StageWork::Synthesise { output } => {
                self.coming[output][..self.block].copy_from_slice(self.transform.synthesise());
            }
        }
    }

    fn is_spread(&self) -> bool {
        self.block > TICK
    }

    /// The samples since the latest block edge.
    fn elapsed(&self, now: u64) -> usize {
        now as usize & (self.block - 1)
    }

    /// The slot of the window that ended `age` blocks before the latest block edge.
    fn slot(&self, now: u64, age: usize) -> usize {
        let slots = self.inputs[0].slots();
        (slots - 1 - (now / self.block as u64 % slots as u64) as usize + age) % slots
    }
}

/// Deals a block's jobs out over `ticks`, in order and by cost.
fn schedule(
    ticks: usize,
    groups: usize,
    partitions: usize,
    inputs: usize,
    paths: &[Vec<FilterPath>],
) -> Vec<Vec<StageWork>> {
    let mut jobs: Vec<(StageWork, usize)> =
        (0..inputs).map(|input| (StageWork::Analyse { input }, TRANSFORM_COST * groups)).collect();
    let slice = groups.div_ceil(ticks);
    for (output, paths) in paths.iter().enumerate() {
        for first in (0..groups).step_by(slice) {
            let job = StageWork::Multiply { output, groups: first..groups.min(first + slice) };
            jobs.push((job, slice * partitions * paths.len()));
        }
        jobs.push((StageWork::Synthesise { output }, TRANSFORM_COST * groups));
    }
    let total: usize = jobs.iter().map(|job| job.1).sum();
    let (mut schedule, mut spent) = (vec![Vec::new(); ticks], 0);
    for (job, cost) in jobs {
        schedule[spent * ticks / total].push(job);
        spent += cost;
    }
    schedule
}
