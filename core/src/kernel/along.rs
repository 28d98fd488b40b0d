//! Programs whose lanes are successive frames. Only filters need them turned, to a channel a lane.

use std::cell::RefCell;

use foldhash::HashMap;

use super::graph::{Graph, Node, Stream};
use super::program::{Action, Breadth, Place, Program, WIDTH, Writer, Zip};
use crate::circuit::{Sketch, Term, TermId};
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

/// Where the samples of an engine's delay lines are when it comes back to them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lines {
    Cached,
    /// There are too many for the CPU to fetch them ahead by itself.
    Distant,
}

pub(super) fn write(graph: &Graph, banks: BankLayout, lines: Lines) -> (Program, Writer) {
    let outputs = graph.outputs.iter().enumerate();
    let mut along = Along {
        graph,
        banks,
        lines,
        writer: RefCell::new(Writer::new(graph, Breadth::Vector)),
        values: vec![None; graph.nodes.list.len()],
        unwritten: outputs.map(|(index, output)| (output.stream, index)).collect(),
        filtered: HashMap::default(),
    };
    for output in &graph.outputs {
        along.evaluate(output.value);
        along.store(output.stream);
    }
    let mut writer = along.writer.into_inner();
    (writer.finish(WIDTH, 0), writer)
}

struct Along<'a> {
    graph: &'a Graph,
    banks: BankLayout,
    lines: Lines,
    writer: RefCell<Writer>,
    values: Vec<Option<TermId>>,
    unwritten: HashMap<Stream, usize>,
    /// The outputs of each cascade's channels, a vector of them at a time.
    filtered: HashMap<(usize, usize), [TermId; WIDTH]>,
}

impl Along<'_> {
    /// Each value is worked out when it is first needed, which keeps few of them waiting.
    fn evaluate(&mut self, root: TermId) {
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

    fn first_missing(&self, node: Node) -> Option<TermId> {
        let needs = match node {
            Node::Filtered { cascade, channel } => self.inputs(cascade, channel / WIDTH),
            _ => match Self::overlapped_write(node).and_then(|write| self.unwritten.get(&write)) {
                Some(&output) => std::slice::from_ref(&self.graph.outputs[output].value),
                None => node.operands(),
            },
        };
        needs.iter().copied().find(|id| self.values[id.index()].is_none())
    }

    /// A read that is less than a vector back gets some of what this step writes.
    fn overlapped_write(node: Node) -> Option<Stream> {
        let Node::Input { stream: Stream::Read(channel, ..WIDTH), .. } = node else { return None };
        Some(Stream::Write(channel))
    }

    fn compute(&mut self, node: Node) -> TermId {
        Self::overlapped_write(node).into_iter().for_each(|write| self.store(write));
        match node.with_operands(|id| self.value(id)) {
            Node::Constant(bits) => self.writer.constant(f32::from_bits(bits)),
            Node::Input { stream, .. } => {
                let place = self.place(stream);
                self.add(Action::Load(place), &[])
            }
            known @ Node::Apply(operation, _) => self.writer.apply(operation, known.operands()),
            Node::Filtered { cascade, channel } => {
                let group = (cascade, channel / WIDTH);
                if !self.filtered.contains_key(&group) {
                    self.filtered.insert(group, self.filter(cascade, channel / WIDTH));
                }
                self.filtered[&group][channel % WIDTH]
            }
            Node::Past { .. } | Node::Call(..) => unreachable!("these go a frame at a time"),
        }
    }

    fn store(&mut self, stream: Stream) {
        let Some(output) = self.unwritten.remove(&stream) else { return };
        let output = self.graph.outputs[output];
        let (value, place, writer) =
            (self.value(output.value), self.place(stream), self.writer.get_mut());
        writer.add(Action::Store(place), &[value]);
        if output.is_watched {
            writer.watch(value, [true; WIDTH]);
        }
    }

    fn place(&mut self, stream: Stream) -> Place {
        let place = self.writer.get_mut().place(stream, 0);
        if self.lines == Lines::Distant && matches!(stream, Stream::Read(..) | Stream::Write(_)) {
            self.add(Action::Prefetch(place), &[]);
        }
        place
    }

    fn filter(&self, cascade: usize, group: usize) -> [TermId; WIDTH] {
        let (inputs, own) = (self.inputs(cascade, group), &self.graph.cascades[cascade]);
        let channels = std::array::from_fn(|lane| inputs.get(lane).map(|&id| self.value(id)));
        let term = |id| Term { sketch: &self.writer, id };
        let mut frames = self.transposed(channels).map(term);

        let count = own.inputs.len().div_ceil(LANES) * own.stages.len();
        let pointer = self.writer.borrow_mut().pointer(Stream::Banks { part: own.part, count });
        let (first_bank, lane) = (group * WIDTH / LANES * own.stages.len(), group * WIDTH % LANES);
        let place = |stage: usize, rows: usize, row: usize| {
            let bank = (first_bank + stage) * self.banks.size;
            Place::Fixed(pointer, bank + rows + row * LANES + lane)
        };
        let load = |stage, rows, row| term(self.add(Action::Load(place(stage, rows, row)), &[]));
        let stages: Vec<_> = own.stages.iter().enumerate().collect();
        for stages in stages.chunks(stages.len().div_ceil(stages.len().div_ceil(INTERLEAVED))) {
            let loaded = stages.iter().map(|&(stage, _)| {
                let coefficients =
                    std::array::from_fn(|row| load(stage, self.banks.coefficients, row));
                (coefficients, std::array::from_fn(|row| load(stage, self.banks.state, row)))
            });
            let mut loaded: Vec<([Term<'_>; 5], [Term<'_>; 2])> = loaded.collect();
            for x in &mut frames {
                for ((_, order), (coefficients, state)) in stages.iter().zip(&mut loaded) {
                    *x = order.tick(coefficients, state, *x, Term::fused);
                }
            }
            for (&(stage, order), (_, state)) in stages.iter().zip(loaded) {
                for (row, value) in state.iter().enumerate().take(order.states()) {
                    self.add(Action::Store(place(stage, self.banks.state, row)), &[value.id]);
                }
            }
        }
        self.transposed(frames.map(|x| Some(x.id)))
    }

    /// The first row must be there. The lanes of those that are not hold nothing of use.
    fn transposed(&self, mut rows: [Option<TermId>; WIDTH]) -> [TermId; WIDTH] {
        let zip = |kind, a: Option<TermId>, b: Option<TermId>| match (kind, b) {
            (Zip::LowBlocks, None) => a,
            _ => Some(self.add(Action::Zip(kind), &[a?, b.or(a)?])),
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

    fn inputs(&self, cascade: usize, group: usize) -> &[TermId] {
        let onwards = &self.graph.cascades[cascade].inputs[group * WIDTH..];
        &onwards[..onwards.len().min(WIDTH)]
    }

    fn value(&self, id: TermId) -> TermId {
        self.values[id.index()].expect("operands come first")
    }

    fn add(&self, action: Action, operands: &[TermId]) -> TermId {
        self.writer.borrow_mut().add(action, operands)
    }
}
