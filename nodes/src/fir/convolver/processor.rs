//! The running convolver: its inputs' histories, its direct taps and its stages.

use std::any::Any;

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, f32x8};
use velour_core::contract::{Io, Outputs, Processor};

use super::head::Head;
use super::history::{InputHistory, copy_tick};
use super::partitions::{FilterPath, Partitioning, TICK};
use super::stage::{PartitionStage, StageInputs};

/// Gives an input's samples from a frame on: a tick of them, or all that are left.
pub type ReadInput<'a, 'b> = &'b dyn Fn(usize, usize) -> &'a [f32];

pub struct Convolver {
    histories: Vec<InputHistory>,
    heads: Vec<Head>,
    /// The paths into each output.
    paths: Vec<Vec<FilterPath>>,
    stages: Vec<PartitionStage>,
    /// Where the latest call ended, and what it ran on.
    position: u64,
    level: Level,
}

impl Convolver {
    pub fn new(filters: &[Vec<f64>], inputs: usize, paths: Vec<Vec<FilterPath>>) -> Self {
        let plan = Partitioning::new(filters.iter().map(Vec::len).max().unwrap_or(0));
        let stage = |stage| PartitionStage::new(stage, filters, inputs, &paths);
        let head = |taps: &Vec<f64>| Head::new(&taps[..plan.direct_taps.min(taps.len())]);
        Self {
            histories: (0..inputs).map(|_| InputHistory::new(plan.history_samples())).collect(),
            heads: filters.iter().map(head).collect(),
            stages: plan.stages.iter().map(stage).collect(),
            paths,
            position: 0,
            level: Level::new(),
        }
    }

    pub fn filter(&mut self, level: Level, read: ReadInput<'_, '_>, outputs: Outputs<'_>) {
        self.seek(level, outputs.position());
        dispatch!(level, simd => self.run(simd, read, outputs));
    }

    /// Forgets its past, and takes another from before `position`: `lengths` samples of each input,
    /// which `read` gives by their age.
    pub fn recall(
        &mut self,
        level: Level,
        position: u64,
        lengths: &[usize],
        read: ReadInput<'_, '_>,
    ) {
        for (input, (history, &length)) in self.histories.iter_mut().zip(lengths).enumerate() {
            let mut next = position.saturating_sub(length as u64);
            history.clear();
            history.seek(next);
            while next < position {
                let age = (position - next) as usize;
                let frames = until_tick(next).min(age);
                history.push(&read(input, age)[..frames]);
                next += frames as u64;
            }
        }
        (self.level, self.position) = (level, position);
        self.each_stage(PartitionStage::resume);
    }

    fn seek(&mut self, level: Level, position: u64) {
        if position != self.position {
            self.histories.iter_mut().for_each(|history| history.seek(position));
        }
        (self.level, self.position) = (level, position);
    }

    #[inline(always)]
    fn each_stage(&mut self, work: impl Fn(&mut PartitionStage, StageInputs<'_>)) {
        let Self { level, position: now, ref histories, ref mut stages, .. } = *self;
        stages.iter_mut().for_each(|stage| work(stage, StageInputs { level, now, histories }));
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, read: ReadInput<'_, '_>, mut outputs: Outputs<'_>) {
        let mut done = 0;
        while done < outputs.frames() {
            let frames = until_tick(self.position).min(outputs.frames() - done);
            for (input, history) in self.histories.iter_mut().enumerate() {
                history.push(&read(input, done)[..frames]);
            }
            for channel in 0..self.paths.len() {
                let mut result = [[0.0; 8]; TICK / 8];
                if frames <= 8 {
                    self.sum_up::<S, 1>(simd, channel, [0, frames], &mut result);
                } else {
                    for first in (0..frames).step_by(32) {
                        self.sum_up::<S, 4>(simd, channel, [first, frames], &mut result);
                    }
                }
                copy_tick(
                    &result.as_flattened()[..frames],
                    &mut outputs.channel(channel)[done..][..frames],
                );
            }
            (done, self.position) = (done + frames, self.position + frames as u64);
            if self.position.is_multiple_of(TICK as u64) {
                self.each_stage(PartitionStage::tick);
            }
        }
    }

    /// `N` vectors of an output, from the `first` of the `frames` that were last pushed.
    #[inline(always)]
    fn sum_up<S: Simd, const N: usize>(
        &self,
        simd: S,
        channel: usize,
        [first, frames]: [usize; 2],
        result: &mut [[f32; 8]],
    ) {
        let mut sums = [f32x8::splat(simd, 0.0); N];
        for stage in self.stages.iter().rev() {
            let samples = &stage.output(channel, self.position)[first..][..8 * N];
            for (sum, samples) in sums.iter_mut().zip(samples.as_chunks().0) {
                *sum += f32x8::load_array_ref(simd, samples);
            }
        }
        for path in &self.paths[channel] {
            let (head, history) = (&self.heads[path.filter], &self.histories[path.input]);
            let count = frames - first + head.reach();
            if !history.is_silent(count) {
                head.add_to(simd, history.latest(count), &mut sums);
            }
        }
        for (sum, result) in sums.into_iter().zip(&mut result[first / 8..][..N]) {
            // A sum that underflows can be −0, whose sign would tell which heads were left out.
            (sum + 0.0).store_array(result);
        }
    }
}

#[inline(always)]
fn until_tick(position: u64) -> usize {
    TICK - (position % TICK as u64) as usize
}

impl Processor for Convolver {
    fn process(&mut self, Io { inputs, outputs, level, .. }: Io<'_>) {
        self.filter(level, &|input, frame| &inputs.channel(input)[frame..], outputs);
    }

    fn inherit(&mut self, old: &dyn Any) {
        if let Some(old) = old.downcast_ref::<Self>() {
            self.seek(old.level, old.position);
            self.histories.iter_mut().zip(&old.histories).for_each(|(new, old)| new.inherit(old));
            self.each_stage(PartitionStage::resume);
        }
    }

    fn reset(&mut self) {
        self.histories.iter_mut().for_each(InputHistory::clear);
        self.stages.iter_mut().for_each(PartitionStage::clear);
    }
}
