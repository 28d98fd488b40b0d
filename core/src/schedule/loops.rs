//! Puts the steps in order, and runs each loop in the longest chunks that its delays allow.
//!
//! A delay is two steps, a write and a read. Within a chunk no longer than the delay, the read does
//! not depend on the write, so that edge can be cut. Cutting a loop's longest delays leaves either
//! no cycle or smaller loops, which get the same treatment: a short loop slows only its own nodes.

use foldhash::HashMap;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::step::Loop;
use super::{Step, period};
use crate::circuit::{Circuit, PartKind};

/// Below this many samples a chunk costs more to set up than to compute.
pub(super) const MIN_CHUNK: usize = 8;

pub(super) fn order(
    circuit: &Circuit,
    live: &[bool],
    ticks_per_frame: u64,
    pass_frames: u64,
) -> (Vec<Step>, Vec<Loop>) {
    let mut work = Vec::new();
    for (index, part) in circuit.parts.iter().enumerate().filter(|&(index, _)| live[index]) {
        match part.kind {
            PartKind::Input(_) | PartKind::Output(_) => {}
            PartKind::Delay(_) => work.extend([Step::Write(index), Step::Run(index)]),
            _ => work.push(Step::Run(index)),
        }
    }
    let mut ordering = Ordering { circuit, ticks_per_frame, steps: Vec::new(), loops: Vec::new() };
    ordering.place(&work, u64::MAX, pass_frames * ticks_per_frame, 0);
    let placed = ordering.steps.iter().filter(|step| step.body_length() == 0).count();
    assert_eq!(placed, work.len(), "every step is scheduled exactly once");
    (ordering.steps, ordering.loops)
}

struct Ordering<'a> {
    circuit: &'a Circuit,
    ticks_per_frame: u64,
    steps: Vec<Step>,
    loops: Vec<Loop>,
}

/// How far a delay lets its read run ahead of its write.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Slack {
    ticks: u64,
    samples: usize,
    part: usize,
}

impl Ordering<'_> {
    /// Appends `work`, with the delays of at least `cut_ticks` cut, to run in `chunk_ticks`.
    fn place(&mut self, work: &[Step], cut_ticks: u64, chunk_ticks: u64, depth: usize) {
        for group in self.groups(work, cut_ticks) {
            match group[..] {
                [step] => self.steps.push(step),
                _ => self.place_loop(&group, cut_ticks, chunk_ticks, depth),
            }
        }
    }

    fn place_loop(&mut self, work: &[Step], cut_ticks: u64, outer_ticks: u64, depth: usize) {
        let mut slacks: Vec<Slack> = work.iter().filter_map(|&step| self.slack(step)).collect();
        slacks.retain(|slack| (1..cut_ticks).contains(&slack.ticks));
        slacks.sort_unstable();
        let is_acyclic = |slack: &Slack| self.groups(work, slack.ticks).len() == work.len();
        let tightest = slacks[slacks.partition_point(is_acyclic) - 1];
        let longest = slacks[slacks.len() - 1];

        let rate = |step: &Step| self.circuit.parts[part_of(*step)].rate;
        let has_one_rate = work.iter().all(|step| rate(step) == rate(&work[0]));
        let is_per_sample = has_one_rate && longest.samples < MIN_CHUNK;
        // A level of nesting pays only if it at least doubles the chunk of the nodes around it.
        let worthwhile = longest.ticks.min(outer_ticks).div_ceil(2);
        let cut = match slacks.iter().find(|slack| slack.ticks > worthwhile) {
            Some(&slack) if !is_per_sample && tightest.ticks < worthwhile => slack,
            _ => tightest,
        };

        self.report(work, cut, depth);
        let header = self.steps.len();
        self.place(work, cut.ticks, cut.ticks.min(outer_ticks), depth + 1);
        let steps = self.steps.len() - header;
        if is_per_sample {
            self.steps.insert(header, Step::PerSample { steps });
        } else if cut.ticks < outer_ticks {
            self.steps.insert(header, Step::Chunked { steps, chunk_ticks: cut.ticks });
        }
    }

    fn report(&mut self, work: &[Step], cut: Slack, depth: usize) {
        let mut parts: Vec<usize> = work.iter().map(|&step| part_of(step)).collect();
        parts.dedup();
        let mut nodes: Vec<_> = parts.iter().map(|&part| self.circuit.parts[part].owner).collect();
        nodes.dedup();
        let rate = self.circuit.parts[cut.part].rate;
        self.loops.push(Loop { parts, nodes, chunk_samples: cut.samples, rate, depth });
    }

    fn slack(&self, step: Step) -> Option<Slack> {
        let Step::Write(part) = step else { return None };
        let PartKind::Delay(delay) = &self.circuit.parts[part].kind else { return None };
        let samples = delay.lookahead();
        let ticks = samples as u64 * period(self.circuit.parts[part].rate, self.ticks_per_frame);
        Some(Slack { ticks, samples, part })
    }

    /// The strongly connected groups of `work`, each after those that it depends on.
    fn groups(&self, work: &[Step], cut_ticks: u64) -> Vec<Vec<Step>> {
        let mut dependencies = DiGraph::<(), ()>::new();
        let mut runs = HashMap::default();
        for step in work {
            let vertex = dependencies.add_node(());
            if let Step::Run(part) = step {
                runs.insert(*part, vertex);
            }
        }
        for (vertex, &step) in work.iter().enumerate() {
            let vertex = NodeIndex::new(vertex);
            let mut sources: Vec<usize> =
                step.reads(self.circuit).map(|channel| channel.part).collect();
            sources.dedup();
            dependencies.extend_with_edges(
                sources.iter().filter_map(|source| Some((*runs.get(source)?, vertex))),
            );
            if let Some(slack) = self.slack(step).filter(|slack| slack.ticks < cut_ticks) {
                dependencies.extend_with_edges(runs.get(&slack.part).map(|&read| (vertex, read)));
            }
        }
        // Unlike Tarjan's algorithm in petgraph, Kosaraju's does not recurse, so long chains are safe.
        let groups = kosaraju_scc(&dependencies).into_iter().rev().map(|mut group| {
            group.sort_unstable();
            group.into_iter().map(|vertex| work[vertex.index()]).collect()
        });
        groups.collect()
    }
}

fn part_of(step: Step) -> usize {
    step.part().expect("loop headers are never work")
}
