//! Builds a vector of nodes bottom up. Lanes with the same operation share an instruction, and their
//! operands are the next vector to build.

use super::{LaneLocation, LaneNodes, SlpVectorizer, lanes};
use crate::circuit::{FloatOp, ValueId};
use crate::jit::dataflow::DataflowNode;
use crate::jit::gather::gather;
use crate::jit::program::{Address, Opcode, WIDTH};

/// Where a lane's value comes from. Lanes with the same source share an instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
enum LaneSource {
    Constant,
    From(ValueId),
    Load(Address),
    Splat(Address),
    Apply(FloatOp),
    /// An addition or a subtraction.
    Sum,
    Call(ValueId),
    /// The same sample of windows of the same length.
    Gather {
        sample: usize,
        samples: usize,
    },
}

impl SlpVectorizer<'_> {
    pub(super) fn in_all_lanes(&mut self, root: ValueId) -> ValueId {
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

    pub(super) fn vector(&mut self, wanted: LaneNodes) -> ValueId {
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
            DataflowNode::Apply(FloatOp::Add | FloatOp::Subtract, _) => LaneSource::Sum,
            DataflowNode::Apply(operation, _) => LaneSource::Apply(operation),
            DataflowNode::Call(..) => LaneSource::Call(id),
            DataflowNode::Gathered { window, sample, .. } => {
                LaneSource::Gather { sample, samples: self.graph.windows[window].samples }
            }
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
            LaneSource::Apply(operation) => self.applied(operation, wanted),
            LaneSource::Sum => self.sum(wanted),
            LaneSource::Call(id) => {
                let DataflowNode::Call(callback, operands) = nodes[id] else {
                    unreachable!("it was a call")
                };
                let operands = operands.map(|operand| self.vector([Some(operand); WIDTH]));
                let value = self.builder.add(Opcode::Call(callback), &operands);
                self.record([Some(id); WIDTH], value)
            }
            LaneSource::Gather { sample, .. } => self.gathered(wanted, sample),
        }
    }

    fn applied(&mut self, operation: FloatOp, wanted: LaneNodes) -> ValueId {
        let wanted = spread(wanted);
        let operands: Vec<_> = (0..operation.operands())
            .map(|index| self.vector(self.operand(wanted, index)))
            .collect();
        let value = self.builder.apply(operation, &operands);
        self.record(wanted, value)
    }

    /// Additions and subtractions share a multiply-add by ±1, which rounds as they do.
    fn sum(&mut self, wanted: LaneNodes) -> ValueId {
        let subtracts =
            |id| matches!(self.graph.nodes[id], DataflowNode::Apply(FloatOp::Subtract, _));
        match lanes(wanted).filter(|lane| subtracts(lane.1)).count() {
            0 => return self.applied(FloatOp::Add, wanted),
            all if all == lanes(wanted).count() => return self.applied(FloatOp::Subtract, wanted),
            _ => {}
        }
        let signs = wanted.map(|id| Some(if subtracts(id?) { -1f32 } else { 1.0 }.to_bits()));
        let operands = [0, 1].map(|index| self.operand(wanted, index));
        if let Some(both) = merged(operands) {
            self.compute_together(both);
        }
        let ([a, b], signs) = (operands.map(|operand| self.vector(operand)), self.constants(signs));
        let value = self.builder.apply(FloatOp::MultiplyAdd, &[b, signs, a]);
        self.record(wanted, value)
    }

    fn operand(&self, wanted: LaneNodes, index: usize) -> LaneNodes {
        wanted.map(|id| Some(self.graph.nodes[id?].operands()[index]))
    }

    /// Puts those that are still to be computed in one vector, where later uses find them.
    pub(super) fn compute_together(&mut self, wanted: LaneNodes) {
        let is_missing = |id: &ValueId| self.found[id.index()].is_none() && !self.is_cheap(*id);
        let missing = wanted.map(|id| id.filter(is_missing));
        if lanes(missing).count() > 1 {
            self.vector(missing);
        }
    }

    fn gathered(&mut self, wanted: LaneNodes, sample: usize) -> ValueId {
        let (wanted, graph) = (spread(wanted), self.graph);
        let ages = self.vector(self.operand(wanted, 0));
        let window = |(lane, id)| match graph.nodes[id] {
            DataflowNode::Gathered { window, .. } => (lane, graph.windows[window]),
            _ => unreachable!("it was a gather"),
        };
        let distinct = if wanted == [wanted[0]; WIDTH] { 1 } else { WIDTH };
        let value = gather(self.builder, ages, lanes(wanted).take(distinct).map(window))[sample];
        self.record(wanted, value)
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

/// A single node is computed in all lanes, so that any lane can use it later.
fn spread(wanted: LaneNodes) -> LaneNodes {
    let first = lanes(wanted).next().map(|lane| lane.1);
    if lanes(wanted).all(|(_, id)| Some(id) == first) { [first; WIDTH] } else { wanted }
}

/// Both operands of butterflies in one vector, each node in a lane that wants it. `None` if they do
/// not fit.
fn merged(operands: [LaneNodes; 2]) -> Option<LaneNodes> {
    let mut both = [None; WIDTH];
    for (lane, id) in operands.into_iter().flat_map(lanes) {
        if !both.contains(&Some(id)) {
            both[lane].get_or_insert(id);
        }
    }
    operands.into_iter().flat_map(lanes).all(|(_, id)| both.contains(&Some(id))).then_some(both)
}
