//! Packs a kernel's state lines and outputs into vectors, and gives each line a slot in a row.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};

use super::dataflow::{Dataflow, Output};
use super::program::{SimdMode, WIDTH};
use crate::circuit::ValueId;

/// How isomorphic lines share vectors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Packing {
    /// They do not.
    Scalar,
    /// In their order, so that any run of them is one load.
    Contiguous,
    /// Round robin, so that the neighbours of one vector's lines are another vector.
    Strided,
    /// As `Contiguous`, and the spare lanes compute the inputs of a loop's long lines. Those stay in
    /// their rings, and so are outputs of the kernel.
    WithOutputs,
}

impl Packing {
    pub fn mode(self) -> SimdMode {
        if self == Self::Scalar { SimdMode::Scalar } else { SimdMode::Vector }
    }
}

/// The lines of one vector, or one line that is in all its lanes and has one slot.
#[derive(Clone, Copy, Debug)]
pub(super) struct LinePack {
    pub lines: [Option<usize>; WIDTH],
    pub first_slot: usize,
    pub is_single: bool,
    /// The outputs that are computed in lanes which the lines leave free.
    pub outputs: [Option<ValueId>; WIDTH],
}

#[derive(Clone, Debug)]
pub(super) struct RowLayout {
    /// In the order in which they are computed.
    pub packs: Vec<LinePack>,
    /// For each line.
    pub slots: Vec<usize>,
    pub row_samples: usize,
    /// Up to a vector of isomorphic ones in each.
    pub outputs: Vec<Vec<Output>>,
}

impl RowLayout {
    pub fn new(graph: &Dataflow, packing: Packing) -> Self {
        let kinds = isomorphic(graph, packing, graph.lines.iter().map(|line| line.value));
        let vectors =
            |kind: &Vec<usize>| if kind.len() > 1 { kind.len().div_ceil(WIDTH) } else { 0 };
        let (mut next_vector, mut next_single) =
            (0, WIDTH * kinds.iter().map(vectors).sum::<usize>());
        let (mut packs, mut slots) = (Vec::new(), vec![0; graph.lines.len()]);
        for kind in &kinds {
            if let [only] = kind[..] {
                let lines = [Some(only); WIDTH];
                packs.push(LinePack {
                    lines,
                    first_slot: next_single,
                    is_single: true,
                    outputs: [None; WIDTH],
                });
                slots[only] = next_single;
                next_single += 1;
            }
            for vector in 0..vectors(kind) {
                let lines = std::array::from_fn(|lane| {
                    let (contiguous, strided) =
                        (vector * WIDTH + lane, lane * vectors(kind) + vector);
                    let line = *kind.get(if packing == Packing::Strided {
                        strided
                    } else {
                        contiguous
                    })?;
                    slots[line] = next_vector + lane;
                    Some(line)
                });
                packs.push(LinePack {
                    lines,
                    first_slot: next_vector,
                    is_single: false,
                    outputs: [None; WIDTH],
                });
                next_vector += WIDTH;
            }
        }
        // The graph's order keeps a value near its uses.
        packs.sort_by_key(|pack| {
            pack.lines.iter().flatten().map(|&line| graph.lines[line].value).max()
        });
        if packing == Packing::WithOutputs {
            fill_spare_lanes(graph, &mut packs);
        }
        let row_samples = next_single.next_multiple_of(packing.mode().samples());
        // With a round length, all samples of a line would share a few cache sets.
        let is_round = row_samples > 0 && row_samples.is_multiple_of(8 * WIDTH);
        let row_samples = row_samples + if is_round { 2 * WIDTH } else { 0 };
        let kinds = isomorphic(graph, packing, graph.outputs.iter().map(|output| output.value));
        let outputs = kinds.iter().flat_map(|kind| kind.chunks(WIDTH));
        let outputs = outputs.map(|pack| pack.iter().map(|&own| graph.outputs[own]).collect());
        Self { packs, slots, row_samples, outputs: outputs.collect() }
    }

    /// Whether anything shares a vector.
    pub fn is_packed(&self) -> bool {
        self.packs.len() < self.slots.len() || self.outputs.iter().any(|pack| pack.len() > 1)
    }

    /// Whether any output shares a vector with lines.
    pub fn has_outputs_among_lines(&self) -> bool {
        self.packs.iter().any(|pack| pack.outputs != [None; WIDTH])
    }
}

fn fill_spare_lanes(graph: &Dataflow, packs: &mut [LinePack]) {
    let mut seen: HashSet<ValueId> = graph.lines.iter().map(|line| line.value).collect();
    let mut waiting = HashMap::<u64, VecDeque<ValueId>>::default();
    for output in
        graph.outputs.iter().filter(|output| output.is_monitored && seen.insert(output.value))
    {
        waiting.entry(graph.nodes.shape(output.value)).or_default().push_back(output.value);
    }
    for pack in packs {
        let shape = pack.lines[0].map(|line| graph.nodes.shape(graph.lines[line].value));
        let Some(outputs) = shape.and_then(|shape| waiting.get_mut(&shape)) else { continue };
        let used = if pack.is_single { 1 } else { pack.lines.iter().flatten().count() };
        pack.outputs[used..].fill_with(|| outputs.pop_front());
    }
}

/// The positions among `values` of each kind that can share a vector.
fn isomorphic(
    graph: &Dataflow,
    packing: Packing,
    values: impl Iterator<Item = ValueId>,
) -> Vec<Vec<usize>> {
    let (mut kinds, mut numbers) = (Vec::<Vec<usize>>::new(), HashMap::default());
    for (index, value) in values.enumerate() {
        let kind = match packing {
            Packing::Scalar => index,
            _ => *numbers.entry(graph.nodes.shape(value)).or_insert(kinds.len()),
        };
        kinds.resize(kinds.len().max(kind + 1), Vec::new());
        kinds[kind].push(index);
    }
    kinds
}
