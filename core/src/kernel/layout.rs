//! Gives each of a kernel's lines a slot in the row of samples that every step fills.

use foldhash::HashMap;

use super::graph::Graph;
use super::program::{Breadth, WIDTH};

/// How lines that are worked out alike share vectors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Packing {
    /// They do not.
    Single,
    /// In their order, so that any run of them is one load.
    Adjacent,
    /// Dealt out like cards, so that the neighbours of one vector's lines are another vector.
    Dealt,
}

impl Packing {
    pub fn breadth(self) -> Breadth {
        if self == Self::Single { Breadth::Scalar } else { Breadth::Vector }
    }
}

/// The lines of one vector, or one line that is in all its lanes and has one slot.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pack {
    pub lines: [Option<usize>; WIDTH],
    pub first_slot: usize,
    pub is_single: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Layout {
    /// In the order in which they are worked out.
    pub packs: Vec<Pack>,
    /// For each line.
    pub slots: Vec<usize>,
    pub row_samples: usize,
}

impl Layout {
    pub fn new(graph: &Graph, packing: Packing) -> Self {
        let (mut kinds, mut numbers) = (Vec::<Vec<usize>>::new(), HashMap::default());
        for (index, line) in graph.lines.iter().enumerate() {
            let kind = match packing {
                Packing::Single => index,
                _ => *numbers.entry(graph.nodes.shape(line.value)).or_insert(kinds.len()),
            };
            kinds.resize(kinds.len().max(kind + 1), Vec::new());
            kinds[kind].push(index);
        }
        let vectors =
            |kind: &Vec<usize>| if kind.len() > 1 { kind.len().div_ceil(WIDTH) } else { 0 };
        let (mut next_vector, mut next_single) =
            (0, WIDTH * kinds.iter().map(vectors).sum::<usize>());
        let (mut packs, mut slots) = (Vec::new(), vec![0; graph.lines.len()]);
        for kind in &kinds {
            if let [only] = kind[..] {
                let lines = [Some(only); WIDTH];
                packs.push(Pack { lines, first_slot: next_single, is_single: true });
                slots[only] = next_single;
                next_single += 1;
            }
            for vector in 0..vectors(kind) {
                let lines = std::array::from_fn(|lane| {
                    let (adjacent, dealt) = (vector * WIDTH + lane, lane * vectors(kind) + vector);
                    let line =
                        *kind.get(if packing == Packing::Dealt { dealt } else { adjacent })?;
                    slots[line] = next_vector + lane;
                    Some(line)
                });
                packs.push(Pack { lines, first_slot: next_vector, is_single: false });
                next_vector += WIDTH;
            }
        }
        // The graph's order keeps a value near its uses.
        packs.sort_by_key(|pack| {
            pack.lines.iter().flatten().map(|&line| graph.lines[line].value).max()
        });
        let row_samples = next_single.next_multiple_of(packing.breadth().samples());
        // With a round length, all samples of a line would share a few cache sets.
        let is_round = row_samples > 0 && row_samples.is_multiple_of(8 * WIDTH);
        Self { packs, slots, row_samples: row_samples + if is_round { 2 * WIDTH } else { 0 } }
    }
}
