//! Cuts the work on a stage's block into small jobs, and deals them out evenly over its ticks.

use std::ops::Range;

use super::fft::{Fft, GROUP_POINTS};
use super::partitions::{FilterPath, StagePlan, TICK};

/// Costs for one group, where multiplying a partition costs 1.
const COPY_COST: usize = 1;
const PASS_COST: usize = 2;
/// About a microsecond.
const MAX_JOB_COST: usize = 160;

#[derive(Clone, Copy)]
pub enum Task {
    Pack { input: usize },
    Forward { input: usize, pass: usize },
    Multiply { output: usize },
    Inverse { pass: usize },
    Unpack { output: usize },
}

impl Task {
    /// How many it has, of a spectrum with `all`. A multiplication does one of each half at a time.
    fn groups(self, all: usize) -> usize {
        if matches!(self, Self::Multiply { .. }) { all.div_ceil(2) } else { all }
    }

    pub fn is_analysis(self) -> bool {
        matches!(self, Self::Pack { .. } | Self::Forward { .. })
    }
}

/// A task on some groups of bins.
#[derive(Clone)]
pub struct Job {
    pub task: Task,
    pub groups: Range<usize>,
}

pub struct JobSchedule {
    /// In the order in which they must run.
    pub jobs: Vec<Job>,
    /// The first job of each tick, and then the end.
    starts: Vec<usize>,
}

impl JobSchedule {
    pub fn new(plan: &StagePlan, inputs: usize, paths: &[Vec<FilterPath>]) -> Self {
        let (groups, passes) = (plan.block / GROUP_POINTS, Fft::passes(plan.block));
        // The last pass does two butterflies.
        let pass_cost = |pass: usize| PASS_COST * if pass + 1 == passes { 3 } else { 1 };
        let mut tasks = Vec::new();
        for input in 0..inputs {
            tasks.push((Task::Pack { input }, COPY_COST));
            tasks.extend((0..passes).map(|pass| (Task::Forward { input, pass }, pass_cost(pass))));
        }
        for (output, paths) in paths.iter().enumerate() {
            // Of two groups, one works for two blocks and the other only adds its newest terms.
            tasks.push((Task::Multiply { output }, 3 * (plan.partitions() * paths.len() + 2) / 2));
            tasks.extend((0..passes).rev().map(|pass| (Task::Inverse { pass }, pass_cost(pass))));
            tasks.push((Task::Unpack { output }, COPY_COST));
        }

        let (ticks, total) = (
            plan.block / TICK,
            tasks.iter().map(|&(task, cost)| cost * task.groups(groups)).sum::<usize>(),
        );
        let (mut jobs, mut starts, mut spent) = (Vec::new(), Vec::new(), 0);
        for (task, cost) in tasks {
            let (size, groups) = ((MAX_JOB_COST / cost).max(1), task.groups(groups));
            for first in (0..groups).step_by(size) {
                let own = first..groups.min(first + size);
                starts.resize(spent * ticks / total + 1, jobs.len());
                spent += cost * own.len();
                jobs.push(Job { task, groups: own });
            }
        }
        starts.resize(ticks + 1, jobs.len());
        Self { jobs, starts }
    }

    /// The jobs of these ticks of a block.
    #[inline(always)]
    pub fn of_ticks(&self, ticks: Range<usize>) -> &[Job] {
        &self.jobs[self.starts[ticks.start]..self.starts[ticks.end]]
    }
}
