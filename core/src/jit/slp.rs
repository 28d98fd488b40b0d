//! The SLP (superword-level parallelism) vectoriser: each iteration computes one frame, and each
//! lane is one of several isomorphic signals.
//!
//! It works bottom up from each pack of lines. Lanes with the same operation share an instruction,
//! and their operands are the next vector to build.

use super::dataflow::{Dataflow, DataflowNode, Output, StateOwner};
use super::program::{Address, Opcode, Program, ProgramBuilder, STEPS, WIDTH};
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

/// Where a lane's value comes from. Lanes with the same source share an instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
enum LaneSource {
    Constant,
    From(ValueId),
    Load(Address),
    Splat(Address),
    Apply(FloatOp),
    Call(ValueId),
}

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
    graph.outputs.chunks(1).for_each(|output| vectorizer.send(output));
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
                StateOwner::Filter(..) => carried.is_none() || self.is_pipelined,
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

    /// Stores up to a vector of outputs.
    fn send(&mut self, outputs: &[Output]) {
        let together = (outputs.len() > 1)
            .then(|| self.vector(std::array::from_fn(|lane| Some(outputs.get(lane)?.value))));
        for (lane, output) in outputs.iter().enumerate() {
            let (value, lane) = match (together, self.found[output.value.index()]) {
                (Some(vector), _) => (vector, lane),
                (_, Some((value, lane))) => (value, lane.unwrap_or(0)),
                _ => (self.in_all_lanes(output.value), 0),
            };
            let address = self.builder.address(output.stream, output.stage);
            let value = self.once_started(value, Opcode::Splat(address), [output.stage; WIDTH]);
            self.builder.add(Opcode::StoreLane(address, lane), &[value]);
            if output.is_monitored {
                self.builder.track_peak(value, std::array::from_fn(|other| other == lane));
            }
        }
    }

    /// `value` in the lanes whose stage has started, and what `old` loads in the others.
    fn once_started(&mut self, value: ValueId, old: Opcode, stages: [usize; WIDTH]) -> ValueId {
        let Some(steps) = self.steps.filter(|_| stages != [0; WIDTH]) else { return value };
        let stages = self.builder.constant(stages.map(|stage| (stage as f32).to_bits()));
        let waits = self.builder.apply(FloatOp::LessThan, &[steps, stages]);
        let old = self.builder.add(old, &[]);
        self.builder.apply(FloatOp::Select, &[value, old, waits])
    }

    fn in_all_lanes(&mut self, root: ValueId) -> ValueId {
        // An explicit stack, since a long chain would overflow the call stack.
        let mut pending = vec![root];
        while let Some(&id) = pending.last() {
            let is_missing =
                |id: &&ValueId| self.found[id.index()].is_none() && !self.is_cheap(**id);
            let operands = self.graph.nodes[id].operands().iter();
            match operands.filter(|_| is_missing(&&id)).find(is_missing) {
                Some(&operand) => pending.push(operand),
                None => _ = self.vector([pending.pop(); WIDTH]),
            }
        }
        self.vector([Some(root); WIDTH])
    }

    fn vector(&mut self, wanted: LaneNodes) -> ValueId {
        let nodes = &self.graph.nodes;
        let gain =
            |id: ValueId| nodes.scaling(nodes[id]).filter(|_| self.found[id.index()].is_none());
        // Where only some lanes have a gain, the others get one of 1.
        if lanes(wanted).any(|(_, id)| gain(id).is_some()) {
            let wanted = spread(wanted);
            let terms = wanted.map(|id| id.map(|id| gain(id).unwrap_or((id, 1.0))));
            let scaled = self.vector(terms.map(|term| Some(term?.0)));
            let gains = self.constants(terms.map(|term| Some(term?.1.to_bits())));
            let product = self.builder.apply(FloatOp::Multiply, &[scaled, gains]);
            return self.record(wanted, product);
        }
        let mut source_kinds =
            std::array::from_fn(|lane| Some(self.source_kind(wanted[lane]?, lane, wanted)));
        let mut result = None;
        while let Some((_, source_kind)) = lanes::<LaneSource>(source_kinds).next() {
            let own = std::array::from_fn(|lane| {
                source_kinds[lane].take_if(|own| *own == source_kind).and(wanted[lane])
            });
            let value = self.part(source_kind, own);
            let mask = lanes(own).fold(0, |mask, (lane, _)| mask | 1 << lane);
            let blend = |rest| self.builder.add(Opcode::Blend(mask), &[rest, value]);
            result = Some(result.map_or(value, blend));
        }
        result.expect("some lane is wanted")
    }

    fn source_kind(&mut self, id: ValueId, lane: usize, wanted: LaneNodes) -> LaneSource {
        match self.graph.nodes[id] {
            _ if let Some((value, _)) = self.location(id) => LaneSource::From(value),
            DataflowNode::Constant(_) => LaneSource::Constant,
            DataflowNode::Input { stream, lag } => {
                LaneSource::Splat(self.builder.address(stream, lag))
            }
            DataflowNode::Past { .. } => {
                let start = |(lane, id)| Some(self.row_offset(id)? - lane as isize);
                let own = start((lane, id)).unwrap_or(0);
                match lanes(wanted).filter(|&other| start(other) == Some(own)).count() {
                    1 => LaneSource::Splat(Address::Row(own + lane as isize)),
                    _ => LaneSource::Load(Address::Row(own)),
                }
            }
            DataflowNode::Apply(operation, _) => LaneSource::Apply(operation),
            DataflowNode::Call(..) => LaneSource::Call(id),
            DataflowNode::Filtered { .. } => unreachable!("here filters are written out"),
        }
    }

    /// Builds the lanes that have one source.
    fn part(&mut self, source_kind: LaneSource, wanted: LaneNodes) -> ValueId {
        let nodes = &self.graph.nodes;
        match source_kind {
            LaneSource::Constant => {
                self.constants(wanted.map(|id| Some(nodes.constant(id?)?.to_bits())))
            }
            LaneSource::Load(address) => self.builder.add(Opcode::Load(address), &[]),
            LaneSource::Splat(address) => self.builder.add(Opcode::Splat(address), &[]),
            LaneSource::From(value) => {
                let sources = std::array::from_fn(|lane| {
                    let (_, source) = self.location(wanted[lane]?)?;
                    Some(source.unwrap_or(lane))
                });
                self.permuted(value, sources)
            }
            LaneSource::Apply(operation) => {
                let wanted = spread(wanted);
                let operand = |index: usize| wanted.map(|id| Some(nodes[id?].operands()[index]));
                let operands: Vec<_> =
                    (0..operation.operands()).map(|index| self.vector(operand(index))).collect();
                let value = self.builder.apply(operation, &operands);
                self.record(wanted, value)
            }
            LaneSource::Call(id) => {
                let DataflowNode::Call(callback, operands) = nodes[id] else {
                    unreachable!("it was a call")
                };
                let operands = operands.map(|operand| self.vector([Some(operand); WIDTH]));
                let value = self.builder.add(Opcode::Call(callback), &operands);
                self.record([Some(id); WIDTH], value)
            }
        }
    }

    /// Unused lanes follow the first that is used, which allows the fastest shuffles.
    fn permuted(&mut self, value: ValueId, sources: [Option<usize>; WIDTH]) -> ValueId {
        let Some((lane, source)) = lanes(sources).find(|(lane, source)| lane != source) else {
            return value;
        };
        let is_splat = lanes(sources).all(|other| other.1 == source) && lanes(sources).count() > 1;
        let filled = std::array::from_fn(|other| {
            let turned = (other + WIDTH + source - lane) % WIDTH;
            sources[other].unwrap_or(if is_splat { source } else { turned }) as u8
        });
        self.builder.permute(value, filled)
    }

    fn constants(&mut self, bits: [Option<u32>; WIDTH]) -> ValueId {
        let first = lanes(bits).next().map_or(0, |lane| lane.1);
        self.builder.constant(bits.map(|bits| bits.unwrap_or(first)))
    }

    fn record(&mut self, wanted: LaneNodes, value: ValueId) -> ValueId {
        let is_splat = wanted == [wanted[0]; WIDTH];
        for (lane, id) in lanes(wanted) {
            if !self.is_cheap(id) {
                self.found[id.index()].get_or_insert((value, (!is_splat).then_some(lane)));
            }
        }
        value
    }

    fn location(&self, id: ValueId) -> Option<LaneLocation> {
        match self.graph.nodes[id] {
            DataflowNode::Past { line, age: 1 } => self.carried[line],
            _ => self.found[id.index()],
        }
    }

    fn row_offset(&self, id: ValueId) -> Option<isize> {
        let DataflowNode::Past { line, age } = self.graph.nodes[id] else { return None };
        let offset = self.layout.slots[line] as isize - (age * self.layout.row_samples) as isize;
        self.location(id).is_none().then_some(offset)
    }

    /// Repeating a load, with or without a gain, is faster than a shuffle from another lane.
    fn is_cheap(&self, id: ValueId) -> bool {
        let nodes = &self.graph.nodes;
        let unscaled = nodes.scaling(nodes[id]).map_or(id, |scaling| scaling.0);
        nodes[unscaled].operands().is_empty()
    }
}

fn lanes<T>(all: [Option<T>; WIDTH]) -> impl Iterator<Item = (usize, T)> {
    all.into_iter().enumerate().filter_map(|(lane, own)| Some((lane, own?)))
}

/// A single node is computed in all lanes, so that any lane can use it later.
fn spread(wanted: LaneNodes) -> LaneNodes {
    let first = lanes(wanted).next().map(|lane| lane.1);
    if lanes(wanted).all(|(_, id)| Some(id) == first) { [first; WIDTH] } else { wanted }
}
