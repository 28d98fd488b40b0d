//! The SLP (superword-level parallelism) vectoriser: each iteration computes one frame, and each
//! lane is one of several isomorphic signals.
//!
//! Each pack of lines or of outputs is the root of a tree of vectors.

mod trees;

use super::dataflow::{Dataflow, DataflowNode, Output, StateOwner};
use super::program::{Address, Opcode, Program, STEPS, WIDTH};
use super::program_builder::ProgramBuilder;
use super::row_layout::{LinePack, RowLayout};
use crate::circuit::{FloatOp, ValueId};

/// With more loop-carried vectors than this, all go through the rows.
const MAX_CARRIED: usize = 11;

/// The node for each lane that is used.
type LaneNodes = [Option<ValueId>; WIDTH];

/// Which iterations of a run a program is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PipelinePhase {
    /// The first ones of a pipelined kernel, in which the later stages must change nothing.
    Prologue,
    Steady,
}

/// A value, and the lane of it that holds a node; `None` if all do.
type LaneLocation = (ValueId, Option<usize>);

pub(super) fn write(
    graph: &Dataflow,
    layout: &RowLayout,
    builder: &mut ProgramBuilder,
    phase: PipelinePhase,
) -> Program {
    let mut vectorizer = SlpVectorizer {
        graph,
        layout,
        builder,
        found: vec![None; graph.nodes.list.len()],
        carried: vec![None; graph.lines.len()],
        is_pipelined: graph.stages() > 0,
        steps: None,
    };
    let oldest = graph.oldest_reads();
    let carried = vectorizer.carry();
    if phase == PipelinePhase::Prologue {
        vectorizer.count_steps();
    }
    for (callback, operands) in &graph.steps {
        operands
            .chunks(vectorizer.builder.mode().samples())
            .for_each(|outputs| vectorizer.send(outputs));
        let nothing = vectorizer.builder.constant([0; WIDTH]);
        vectorizer.builder.add(Opcode::Call(*callback), &[nothing, nothing]);
    }
    for (pack, carried) in layout.packs.iter().zip(carried) {
        vectorizer.fill(pack, carried, &oldest);
    }
    layout.outputs.iter().for_each(|pack| vectorizer.send(pack));
    builder.finish(1, layout.row_samples)
}

struct SlpVectorizer<'a> {
    graph: &'a Dataflow,
    layout: &'a RowLayout,
    builder: &'a mut ProgramBuilder,
    found: Vec<Option<LaneLocation>>,
    /// For each line, its sample of the iteration before.
    carried: Vec<Option<LaneLocation>>,
    is_pipelined: bool,
    steps: Option<ValueId>,
}

impl SlpVectorizer<'_> {
    /// Returns each pack's index among the loop-carried values.
    fn carry(&mut self) -> Vec<Option<usize>> {
        let mut is_recent = vec![false; self.graph.lines.len()];
        for node in &self.graph.nodes.list {
            if let DataflowNode::Past { line, age: 1 } = *node {
                is_recent[line] = true;
            }
        }
        let is_wanted = |pack: &LinePack| pack.lines.iter().flatten().any(|&line| is_recent[line]);
        let fit = self.layout.packs.iter().filter(|pack| is_wanted(pack)).count() <= MAX_CARRIED;
        let carry = |pack: &LinePack| {
            (fit && is_wanted(pack)).then(|| {
                let home =
                    Address::Row(pack.first_slot as isize - self.layout.row_samples as isize);
                let (number, value) = self.builder.carry(home, pack.is_single);
                for (lane, line) in lanes(pack.lines) {
                    self.carried[line] = Some((value, (!pack.is_single).then_some(lane)));
                }
                number
            })
        };
        self.layout.packs.iter().map(carry).collect()
    }

    fn count_steps(&mut self) {
        let (number, steps) = self.builder.carry(Address::Scratch(STEPS), false);
        let one = self.builder.constant([1f32.to_bits(); WIDTH]);
        let next = self.builder.apply(FloatOp::Add, &[steps, one]);
        self.builder.carry_next(number, next);
        self.steps = Some(steps);
    }

    fn fill(&mut self, pack: &LinePack, carried: Option<usize>, oldest: &[usize]) {
        let lines = pack.lines.map(|line| Some(self.graph.lines[line?]));
        let address = Address::Row(pack.first_slot as isize);
        if pack.outputs != [None; WIDTH] {
            let line = |lane: usize| lines[lane].filter(|_| lane == 0 || !pack.is_single);
            self.compute_together(std::array::from_fn(|lane| {
                line(lane).map(|line| line.value).or(pack.outputs[lane])
            }));
        }
        let mut value = match lines[0] {
            Some(only) if pack.is_single => self.in_all_lanes(only.value),
            _ => self.vector(lines.map(|line| Some(line?.value))),
        };
        if lines.iter().flatten().any(|line| line.owner != StateOwner::Pipeline) {
            let old = if pack.is_single { Opcode::Splat(address) } else { Opcode::Load(address) };
            value =
                self.once_started(value, old, lines.map(|line| line.map_or(0, |line| line.stage)));
        }
        // A delay's past is kept for a reload, and a later stage's state is found by its row.
        let needs_rows = lanes(pack.lines).any(|(_, index)| {
            let line = self.graph.lines[index];
            match line.owner {
                StateOwner::Delay(_) => true,
                StateOwner::Filter(..) | StateOwner::Part { .. } => {
                    carried.is_none() || self.is_pipelined
                }
                StateOwner::Pipeline => oldest[index] > usize::from(carried.is_some()),
            }
        });
        if needs_rows {
            let store =
                if pack.is_single { Opcode::StoreLane(address, 0) } else { Opcode::Store(address) };
            self.builder.add(store, &[value]);
        }
        let monitored = lines.map(|line| line.is_some_and(|line| line.is_monitored));
        if monitored.contains(&true) {
            self.builder.track_peak(value, monitored);
        }
        carried.into_iter().for_each(|number| self.builder.carry_next(number, value));
    }

    /// Stores up to a vector of outputs. Those that are still to be computed share their work.
    fn send(&mut self, outputs: &[Output]) {
        self.compute_together(std::array::from_fn(|lane| Some(outputs.get(lane)?.value)));
        let mut monitored: Vec<(ValueId, [bool; WIDTH])> = Vec::new();
        for output in outputs {
            let (value, lane) = match self.found[output.value.index()] {
                Some((value, lane)) => (value, lane.unwrap_or(0)),
                None => (self.in_all_lanes(output.value), 0),
            };
            let address = self.builder.address(output.stream, output.stage);
            let value = self.once_started(value, Opcode::Splat(address), [output.stage; WIDTH]);
            self.builder.add(Opcode::StoreLane(address, lane), &[value]);
            match monitored.last_mut() {
                _ if !output.is_monitored => {}
                Some((last, lanes)) if *last == value => lanes[lane] = true,
                _ => monitored.push((value, std::array::from_fn(|other| other == lane))),
            }
        }
        monitored.into_iter().for_each(|(value, lanes)| self.builder.track_peak(value, lanes));
    }

    /// `value` in the lanes whose stage has started, and what `old` loads in the others.
    fn once_started(&mut self, value: ValueId, old: Opcode, stages: [usize; WIDTH]) -> ValueId {
        let Some(steps) = self.steps.filter(|_| stages != [0; WIDTH]) else { return value };
        let stages = self.builder.constant(stages.map(|stage| (stage as f32).to_bits()));
        let waits = self.builder.apply(FloatOp::LessThan, &[steps, stages]);
        let old = self.builder.add(old, &[]);
        self.builder.apply(FloatOp::Select, &[value, old, waits])
    }
}

fn lanes<T>(all: [Option<T>; WIDTH]) -> impl Iterator<Item = (usize, T)> {
    all.into_iter().enumerate().filter_map(|(lane, own)| Some((lane, own?)))
}
