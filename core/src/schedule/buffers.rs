//! Buffer allocation by liveness: a part's channels are adjacent, and are reused after their last
//! read.

use std::ops::Range;

use foldhash::{HashMap, HashSet};

use super::Step;
use crate::circuit::{Circuit, PartKind};

/// The first buffer of each part, and the number of buffers. What one of `runs` reads from
/// before it is kept to its end.
pub(super) fn plan(
    circuit: &Circuit,
    live: &[bool],
    steps: &[Step],
    runs: impl Iterator<Item = Range<usize>>,
) -> (Vec<usize>, usize) {
    let mut last_read = last_reads(circuit, steps);
    for run in runs {
        let own: HashSet<Step> = steps[run.clone()].iter().copied().collect();
        let sources = own.iter().flat_map(|step| step.reads(circuit)).map(|channel| channel.part);
        for part in sources.filter(|&part| !own.contains(&Step::Run(part))) {
            last_read[part] = last_read[part].max(Some(run.end - 1));
        }
    }
    let mut freed_after: Vec<Vec<usize>> = vec![Vec::new(); steps.len()];
    for (part, last_read) in last_read.into_iter().enumerate() {
        if let Some(step) = last_read.filter(|&step| step < steps.len()) {
            freed_after[step].push(part);
        }
    }
    let mut pool = Pool::default();
    let mut first_buffer = vec![0; circuit.parts.len()];
    for (index, part) in circuit.parts.iter().enumerate() {
        if live[index] && matches!(part.kind, PartKind::Input(_)) {
            first_buffer[index] = pool.take(part.width);
        }
    }
    for (step, freed) in steps.iter().zip(freed_after) {
        if let Step::Run(part) = *step {
            first_buffer[part] = pool.take(circuit.parts[part].width);
        }
        for part in freed {
            pool.free.entry(circuit.parts[part].width).or_default().push(first_buffer[part]);
        }
    }
    (first_buffer, pool.buffers)
}

/// The step after which nothing reads each part. A read inside a loop counts until the loop ends,
/// since the next chunk reads again; the outputs are read after all steps.
fn last_reads(circuit: &Circuit, steps: &[Step]) -> Vec<Option<usize>> {
    let mut last_read = vec![None; circuit.parts.len()];
    let mut loop_end = 0;
    for (position, step) in steps.iter().enumerate() {
        loop_end = loop_end.max(position + step.body_length());
        step.reads(circuit).for_each(|channel| last_read[channel.part] = Some(loop_end));
    }
    for output in circuit.parts.iter().filter(|part| matches!(part.kind, PartKind::Output(_))) {
        output.sources().for_each(|channel| last_read[channel.part] = Some(steps.len()));
    }
    last_read
}

#[derive(Default)]
struct Pool {
    /// The first buffers of free runs, by length. The latest is reused first, as it is in cache.
    free: HashMap<usize, Vec<usize>>,
    buffers: usize,
}

impl Pool {
    fn take(&mut self, width: usize) -> usize {
        self.free.get_mut(&width).and_then(Vec::pop).unwrap_or_else(|| {
            self.buffers += width;
            self.buffers - width
        })
    }
}
