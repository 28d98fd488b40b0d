//! One run of equal partitions, convolved by overlap-save with its work spread over time.
//!
//! Silent partitions of the filters and silent windows of the inputs are left out.

use fearless_simd::{Level, Simd, dispatch};
use velour_core::contract::AlignedBuffer;

use super::fft::{Fft, GROUP_POINTS};
use super::history::InputHistory;
use super::jobs::{Job, JobSchedule, Task};
use super::partitions::{FilterPath, StagePlan, TICK};
use super::products::Products;
use super::spectra::{self, Spectra, Windows};

/// What a stage reads of its convolver.
#[derive(Clone, Copy)]
pub struct StageInputs<'a> {
    pub level: Level,
    /// The position that the histories have reached.
    pub now: u64,
    pub histories: &'a [InputHistory],
}

pub struct PartitionStage {
    schedule: JobSchedule,
    state: OverlapSave,
    /// For each output, the block that is playing.
    playing: Vec<AlignedBuffer>,
}

struct OverlapSave {
    block: usize,
    partitions: usize,
    fft: Fft,
    windows: Windows,
    products: Products,
    /// The spectrum of the output that is being computed.
    sum: Spectra,
    /// For each output, the block that is being computed.
    coming: Vec<AlignedBuffer>,
}

impl PartitionStage {
    pub fn new(
        plan: &StagePlan,
        filters: &[Vec<f64>],
        inputs: usize,
        paths: &[Vec<FilterPath>],
    ) -> Self {
        let (block, partitions) = (plan.block, plan.partitions());
        let (groups, fft) = (block / GROUP_POINTS, Fft::new(block));
        let blocks = || paths.iter().map(|_| AlignedBuffer::new(block + TICK)).collect();
        let (spectra, sounding) = partitioned(plan, filters, &fft);
        let state = OverlapSave {
            block,
            partitions,
            fft,
            windows: Windows::new(groups, inputs, partitions),
            products: Products::new(spectra, &sounding, partitions, paths),
            sum: Spectra::new(groups, 1),
            coming: blocks(),
        };
        Self { schedule: JobSchedule::new(plan, inputs, paths), state, playing: blocks() }
    }

    pub fn clear(&mut self) {
        self.state.windows.clear();
        self.state.products.clear();
        self.playing.iter_mut().chain(&mut self.state.coming).for_each(|block| block.fill(0.0));
    }

    /// The stage's share of an output, from `position` to the end of the block.
    #[inline(always)]
    pub fn output(&self, channel: usize, position: u64) -> &[f32] {
        &self.playing[channel][self.elapsed(position)..]
    }

    /// Does the work that is due at a multiple of [`TICK`].
    #[inline]
    pub fn tick(&mut self, inputs: StageInputs<'_>) {
        let elapsed = self.elapsed(inputs.now);
        if elapsed == 0 {
            std::mem::swap(&mut self.playing, &mut self.state.coming);
            self.state.begin_block(inputs.histories, 0);
        }
        let jobs = self.schedule.of_ticks(elapsed / TICK..elapsed / TICK + 1);
        if !jobs.is_empty() {
            self.state.run(jobs, inputs, elapsed);
        }
        if !self.is_spread() {
            std::mem::swap(&mut self.playing, &mut self.state.coming);
        }
    }

    /// Computes its state from the histories, so that it takes over a tail that is ringing.
    pub fn resume(&mut self, inputs: StageInputs<'_>) {
        let (elapsed, block) = (self.elapsed(inputs.now), self.state.block);
        let playing_lag = elapsed + if self.is_spread() { block } else { 0 };
        self.state.products.clear();
        let all = &self.schedule.jobs[..];
        let analysis = &all[..all.partition_point(|job| job.task.is_analysis())];
        for age in (0..self.state.partitions).rev() {
            let lag = playing_lag + age * block;
            self.state.begin_block(inputs.histories, lag);
            self.state.run(if age == 0 { all } else { analysis }, inputs, lag);
        }
        std::mem::swap(&mut self.playing, &mut self.state.coming);
        if self.is_spread() {
            self.state.begin_block(inputs.histories, elapsed);
            self.state.run(self.schedule.of_ticks(0..elapsed / TICK + 1), inputs, elapsed);
        }
    }

    fn is_spread(&self) -> bool {
        self.state.block > TICK
    }

    /// The samples since the latest block edge.
    #[inline(always)]
    fn elapsed(&self, now: u64) -> usize {
        now as usize & (self.state.block - 1)
    }
}

impl OverlapSave {
    /// Makes room for the window that ended `lag` samples ago.
    fn begin_block(&mut self, histories: &[InputHistory], lag: usize) {
        self.windows.advance(|input| histories[input].is_silent(lag + 2 * self.block));
        self.products.is_upper_ahead ^= true;
    }

    /// The newest window ended `lag` samples ago.
    fn run(&mut self, jobs: &[Job], inputs: StageInputs<'_>, lag: usize) {
        dispatch!(inputs.level, simd => for job in jobs {
            self.work(simd, job, inputs, lag);
        });
    }

    #[inline(always)]
    fn work<S: Simd>(&mut self, simd: S, job: &Job, inputs: StageInputs<'_>, lag: usize) {
        let (groups, block) = (job.groups.clone(), self.block);
        match job.task {
            Task::Pack { input } => {
                if let Some(window) = self.windows.newest_mut(input) {
                    let history = &inputs.histories[input];
                    let halves =
                        [history.block(lag + 2 * block, block), history.block(lag + block, block)];
                    spectra::pack(halves, groups, window);
                }
            }
            Task::Forward { input, pass } => {
                if let Some(window) = self.windows.newest_mut(input) {
                    self.fft.pass::<S, false>(simd, pass, groups, window);
                }
            }
            Task::Multiply { output } => {
                if groups.start == 0 {
                    self.products.begin(output, &self.windows);
                }
                if !self.products.are_silent() {
                    self.products.sum_up(simd, output, &self.windows, groups, self.sum.get_mut(0));
                }
            }
            Task::Inverse { .. } if self.products.are_silent() => {}
            Task::Inverse { pass } => {
                self.fft.pass::<S, true>(simd, pass, groups, self.sum.get_mut(0))
            }
            Task::Unpack { output } if self.products.are_silent() => {
                self.coming[output][groups.start * GROUP_POINTS..groups.end * GROUP_POINTS]
                    .fill(0.0);
            }
            Task::Unpack { output } => {
                spectra::unpack(self.sum.get_mut(0), groups, &mut self.coming[output]);
            }
        }
    }
}

/// The spectra of each filter's partitions in turn, and for each filter those that are not silent.
fn partitioned(plan: &StagePlan, filters: &[Vec<f64>], fft: &Fft) -> (Spectra, Vec<Vec<usize>>) {
    let (groups, level) = (plan.block / GROUP_POINTS, Level::new());
    let mut spectra = Spectra::new(groups, filters.len() * plan.partitions());
    let mut sounding = vec![Vec::new(); filters.len()];
    // The transforms' gain is taken out here, once.
    let scale = (plan.block as f64).recip();
    for (filter, taps) in filters.iter().enumerate() {
        let own = &taps[plan.taps.start.min(taps.len())..plan.taps.end.min(taps.len())];
        for (index, taps) in own.chunks(plan.block).enumerate() {
            if taps.iter().all(|&tap| tap == 0.0) {
                continue;
            }
            sounding[filter].push(index);
            let spectrum = spectra.get_mut(filter * plan.partitions() + index);
            for ([real, _], taps) in spectrum.as_flattened_mut().iter_mut().zip(taps.chunks(8)) {
                real.iter_mut().zip(taps).for_each(|(real, tap)| *real = (tap * scale) as f32);
            }
            dispatch!(level, simd => for pass in 0..Fft::passes(plan.block) {
                fft.pass::<_, false>(simd, pass, 0..groups, spectrum);
            });
        }
    }
    (spectra, sounding)
}
