//! Restores a new stage from an old convolver's input history, so that a changed impulse response
//! takes over the tail that is ringing.

use velour_core::contract::{LANES, smoothstep};

use super::{Level, PartitionStage, StageWork};
use crate::fir::convolver::partitions::{FilterPath, HISTORY, TICK};
use crate::fir::direct::History;

/// What an old convolver has heard, as of the end of its latest call.
pub struct ConvolverHistory<'a> {
    pub histories: &'a [History],
    pub stages: &'a [PartitionStage],
    pub position: u64,
    pub level: Level,
}

impl PartitionStage {
    pub fn resume(&mut self, old: &ConvolverHistory<'_>, paths: &[Vec<FilterPath>]) {
        let (level, now) = (old.level, old.position);
        (0..self.inputs.len().min(old.histories.len())).for_each(|input| self.recall(input, old));

        let playing = self.slot(now, usize::from(self.is_spread()));
        for output in 0..paths.len() {
            let groups = 0..self.transform.sum.len() / LANES;
            self.work(level, &StageWork::Multiply { output, groups }, playing, paths);
            self.work(level, &StageWork::Synthesise { output }, playing, paths);
        }
        std::mem::swap(&mut self.playing, &mut self.coming);
        if self.is_spread() {
            for tick in 0..=self.elapsed(now) / TICK {
                for job in 0..self.schedule[tick].len() {
                    self.work(level, &self.schedule[tick][job].clone(), self.slot(now, 0), paths);
                }
            }
        }
    }

    /// Fills an input's spectra: recent ones from the samples, older ones from the old spectra.
    fn recall(&mut self, input: usize, old: &ConvolverHistory<'_>) {
        let (block, now, slots) = (self.block, old.position, self.inputs[input].slots());
        let old_stage = old.stages.iter().find(|stage| stage.block == block);
        for age in 0..slots {
            let (slot, reach) = (self.slot(now, age), self.elapsed(now) + (age + 2) * block);
            if reach <= HISTORY {
                let spectrum =
                    self.transform.analyse(&old.histories[input].latest(reach)[..2 * block]);
                self.inputs[input].store(old.level, slot, spectrum);
            } else if let Some(stage) = old_stage.filter(|stage| age < stage.inputs[input].slots())
            {
                self.inputs[input].copy(slot, &stage.inputs[input], stage.slot(now, age));
            } else {
                return self.fade_in(old.level, input, [self.slot(now, age - 1), slot]);
            }
        }
    }

    /// A longer response reaches back past what is known, and would ring with that sudden start.
    /// The oldest block is faded in; it lies in two windows, as its neighbours do.
    fn fade_in(&mut self, level: Level, input: usize, [oldest, before]: [usize; 2]) {
        let (block, spectra, transform) =
            (self.block, &mut self.inputs[input], &mut self.transform);
        for slot in [before, oldest] {
            spectra.load(oldest, &mut transform.sum);
            transform.synthesise();
            for (index, sample) in transform.samples.iter_mut().enumerate() {
                *sample *= smoothstep(index as f32 / block as f32) / (2 * block) as f32;
            }
            if slot == before {
                transform.samples.copy_within(..block, block);
                transform.samples[..block].fill(0.0);
            }
            spectra.store(level, slot, transform.analyse_own());
        }
    }
}
