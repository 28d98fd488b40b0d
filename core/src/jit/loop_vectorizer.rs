//! The loop vectoriser: each lane is one of eight successive frames. A filter is recursive, so its
//! inputs are transposed to a channel in each lane, and its outputs back.

use std::cell::RefCell;

use foldhash::HashMap;

use super::dataflow::{Dataflow, DataflowNode, StreamId};
use super::gather::gather;
use super::program::{Address, Opcode, Program, SimdMode, WIDTH, Zip};
use super::program_builder::ProgramBuilder;
use crate::circuit::{FloatOp, IrBuilder, SsaValue, ValueId};
use crate::contract::LANES;

/// Stages that take each frame together, which hides the latency of each one's recursion.
const INTERLEAVED: usize = 5;

/// Where the rows of a filter bank are, in samples. Each has [`LANES`] of them.
#[derive(Clone, Copy)]
pub(crate) struct BankLayout {
    pub size: usize,
    pub coefficients: usize,
    pub state: usize,
}

/// Whether an engine's delay lines stay in the cache between passes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum CacheHint {
    Cached,
    /// They do not, and are too many for the hardware prefetcher.
    Distant,
}

pub(super) fn write(
    graph: &Dataflow,
    banks: BankLayout,
    lines: CacheHint,
) -> (Program, ProgramBuilder) {
    let outputs = graph.outputs.iter().enumerate();
    let mut vectorizer = LoopVectorizer {
        graph,
        banks,
        lines,
        builder: RefCell::new(ProgramBuilder::new(graph, SimdMode::Vector)),
        values: vec![None; graph.nodes.list.len()],
        unwritten: outputs.map(|(index, output)| (output.stream, index)).collect(),
        filtered: HashMap::default(),
    };
    for output in &graph.outputs {
        vectorizer.evaluate(output.value);
        vectorizer.store(output.stream);
    }
    let mut builder = vectorizer.builder.into_inner();
    (builder.finish(WIDTH, 0), builder)
}

struct LoopVectorizer<'a> {
    graph: &'a Dataflow,
    banks: BankLayout,
    lines: CacheHint,
    builder: RefCell<ProgramBuilder>,
    values: Vec<Option<ValueId>>,
    unwritten: HashMap<StreamId, usize>,
    /// The outputs of each cascade's channels, a vector of them at a time.
    filtered: HashMap<(usize, usize), [ValueId; WIDTH]>,
}

impl LoopVectorizer<'_> {
    /// Each value is computed when it is first needed, which keeps register pressure low.
    fn evaluate(&mut self, root: ValueId) {
        let mut pending = vec![root];
        while let Some(&id) = pending.last() {
            let node = self.graph.nodes[id];
            if self.values[id.index()].is_some() {
                pending.pop();
            } else if let Some(needed) = self.first_missing(node) {
                pending.push(needed);
            } else {
                self.values[id.index()] = Some(self.compute(node));
            }
        }
    }

    fn first_missing(&self, node: DataflowNode) -> Option<ValueId> {
        let needs = match node {
            DataflowNode::Filtered { cascade, channel } => self.inputs(cascade, channel / WIDTH),
            _ => match Self::overlapped_write(node).and_then(|write| self.unwritten.get(&write)) {
                Some(&output) => std::slice::from_ref(&self.graph.outputs[output].value),
                None => node.operands(),
            },
        };
        needs.iter().copied().find(|id| self.values[id.index()].is_none())
    }

    /// A read of less than a vector ago depends on what this iteration writes.
    fn overlapped_write(node: DataflowNode) -> Option<StreamId> {
        let DataflowNode::Input { stream: StreamId::Read(channel, ..WIDTH), .. } = node else {
            return None;
        };
        Some(StreamId::Write(channel))
    }

    fn compute(&mut self, node: DataflowNode) -> ValueId {
        Self::overlapped_write(node).into_iter().for_each(|write| self.store(write));
        match node.with_operands(|id| self.value(id)) {
            DataflowNode::Constant(bits) => self.builder.constant(f32::from_bits(bits)),
            DataflowNode::Input { stream, .. } => {
                let address = self.address(stream);
                self.add(Opcode::Load(address), &[])
            }
            known @ DataflowNode::Apply(operation, _) => {
                self.builder.apply(operation, known.operands())
            }
            DataflowNode::Filtered { cascade, channel } => {
                let group = (cascade, channel / WIDTH);
                if !self.filtered.contains_key(&group) {
                    self.filtered.insert(group, self.filter(cascade, channel / WIDTH));
                }
                self.filtered[&group][channel % WIDTH]
            }
            DataflowNode::Gathered { window, sample, age } => {
                // Ages count from the iteration's first frame.
                let builder = self.builder.get_mut();
                let lanes = builder.constant(std::array::from_fn(|lane| (lane as f32).to_bits()));
                let ages = builder.apply(FloatOp::Subtract, &[age, lanes]);
                let window = self.graph.windows[window];
                gather(builder, ages, (0..WIDTH).map(|lane| (lane, window)))[sample]
            }
            DataflowNode::Past { .. } | DataflowNode::Call(..) => {
                unreachable!("these go a frame at a time")
            }
        }
    }

    fn store(&mut self, stream: StreamId) {
        let Some(output) = self.unwritten.remove(&stream) else { return };
        let output = self.graph.outputs[output];
        let (value, address, builder) =
            (self.value(output.value), self.address(stream), self.builder.get_mut());
        builder.add(Opcode::Store(address), &[value]);
        if output.is_monitored {
            builder.track_peak(value, [true; WIDTH]);
        }
    }

    fn address(&mut self, stream: StreamId) -> Address {
        let address = self.builder.get_mut().address(stream, 0);
        if self.lines == CacheHint::Distant
            && matches!(stream, StreamId::Read(..) | StreamId::Write(_))
        {
            self.add(Opcode::Prefetch(address), &[]);
        }
        address
    }

    fn filter(&self, cascade: usize, group: usize) -> [ValueId; WIDTH] {
        let (inputs, own) = (self.inputs(cascade, group), &self.graph.cascades[cascade]);
        let channels = std::array::from_fn(|lane| inputs.get(lane).map(|&id| self.value(id)));
        let term = |id| SsaValue { builder: &self.builder, id };
        let mut frames = self.transposed(channels).map(term);

        let count = own.inputs.len().div_ceil(LANES) * own.stages.len();
        let pointer = self.builder.borrow_mut().pointer(StreamId::Banks { part: own.part, count });
        let (first_bank, lane) = (group * WIDTH / LANES * own.stages.len(), group * WIDTH % LANES);
        let address = |stage: usize, rows: usize, row: usize| {
            let bank = (first_bank + stage) * self.banks.size;
            Address::Fixed(pointer, bank + rows + row * LANES + lane)
        };
        let load = |stage, rows, row| term(self.add(Opcode::Load(address(stage, rows, row)), &[]));
        let stages: Vec<_> = own.stages.iter().enumerate().collect();
        for stages in stages.chunks(stages.len().div_ceil(stages.len().div_ceil(INTERLEAVED))) {
            let loaded = stages.iter().map(|&(stage, _)| {
                let coefficients =
                    std::array::from_fn(|row| load(stage, self.banks.coefficients, row));
                (coefficients, std::array::from_fn(|row| load(stage, self.banks.state, row)))
            });
            let mut loaded: Vec<([SsaValue<'_>; 5], [SsaValue<'_>; 2])> = loaded.collect();
            for x in &mut frames {
                for ((_, order), (coefficients, state)) in stages.iter().zip(&mut loaded) {
                    *x = order.tick(coefficients, state, *x, SsaValue::fused);
                }
            }
            for (&(stage, order), (_, state)) in stages.iter().zip(loaded) {
                for (row, value) in state.iter().enumerate().take(order.states()) {
                    self.add(Opcode::Store(address(stage, self.banks.state, row)), &[value.id]);
                }
            }
        }
        self.transposed(frames.map(|x| Some(x.id)))
    }

    /// The first row must be present. The lanes of absent rows are undefined.
    fn transposed(&self, mut rows: [Option<ValueId>; WIDTH]) -> [ValueId; WIDTH] {
        let zip = |kind, a: Option<ValueId>, b: Option<ValueId>| match (kind, b) {
            (Zip::LowBlocks, None) => a,
            _ => Some(self.add(Opcode::Zip(kind), &[a?, b.or(a)?])),
        };
        for _ in 0..2 {
            rows = std::array::from_fn(|row| {
                let (first, kind) = (row / 4 * 4 + row % 4 / 2, [Zip::Low, Zip::High][row % 2]);
                zip(kind, rows[first].or(rows[row / 4 * 4]), rows[first + 2])
            });
        }
        std::array::from_fn(|row| {
            let kind = [Zip::LowBlocks, Zip::HighBlocks][row / 4];
            let upper = rows.get(row % 4 + 4).copied().flatten();
            zip(kind, rows[row % 4], upper).expect("the first row is there")
        })
    }

    fn inputs(&self, cascade: usize, group: usize) -> &[ValueId] {
        let onwards = &self.graph.cascades[cascade].inputs[group * WIDTH..];
        &onwards[..onwards.len().min(WIDTH)]
    }

    fn value(&self, id: ValueId) -> ValueId {
        self.values[id.index()].expect("operands come first")
    }

    fn add(&self, opcode: Opcode, operands: &[ValueId]) -> ValueId {
        self.builder.borrow_mut().add(opcode, operands)
    }
}
