//! What a region does to one frame, sample by sample, with no parts or channels left.

use std::cell::RefCell;

use foldhash::HashMap;

use crate::circuit::{Channel, Combiner, Operation, Order, Shaper, Sketch, TermId};
use crate::data::fingerprint;
use crate::schedule::Step;

/// Memory outside a kernel, which it is given a pointer to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Stream {
    Buffer(Channel),
    /// A delay's ring, so many samples back.
    Read(Channel, usize),
    Write(Channel),
    /// The values of one dial of a gliding part.
    Dial {
        part: usize,
        dial: usize,
    },
    /// The banks of the cascade that ends in this part. It does not move on with time.
    Banks {
        part: usize,
        count: usize,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// Its bits.
    Constant(u32),
    /// As it was `lag` steps ago.
    Input {
        stream: Stream,
        lag: usize,
    },
    /// What one of the graph's lines was given `age` steps ago.
    Past {
        line: usize,
        age: usize,
    },
    Apply(Operation, [TermId; 3]),
    /// The result of an errand.
    Call(usize, [TermId; 2]),
    /// One channel of one of the graph's cascades.
    Filtered {
        cascade: usize,
        channel: usize,
    },
}

/// Whose state a line is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Owner {
    Delay(Channel),
    /// One of the two states of a filter's channel.
    Filter(Channel, usize),
    /// It only takes a value to a later stage, and holds nothing between runs.
    Nobody,
}

/// A short delay that the kernel keeps itself.
#[derive(Clone, Copy, Debug)]
pub(super) struct Line {
    pub owner: Owner,
    pub value: TermId,
    /// How many steps it runs behind.
    pub stage: usize,
    /// It is in a loop, which may blow up.
    pub is_watched: bool,
}

impl Line {
    pub fn new(owner: Owner, value: TermId) -> Self {
        Self { owner, value, stage: 0, is_watched: false }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Output {
    pub stream: Stream,
    pub value: TermId,
    pub stage: usize,
    pub is_watched: bool,
}

/// Work that machine code calls out for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Errand {
    Shape(Shaper),
    Combine(Combiner),
    /// One frame of it, from and to the buffers.
    Step(Step),
}

/// Filters that keep their state in the engine's banks.
#[derive(Clone, Debug)]
pub(super) struct Cascade {
    pub part: usize,
    pub stages: Vec<Order>,
    pub inputs: Vec<TermId>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Graph {
    pub nodes: Nodes,
    pub lines: Vec<Line>,
    pub outputs: Vec<Output>,
    pub errands: Vec<Errand>,
    /// The errands that are steps, in order, each with the buffers that must be filled for it.
    pub steps: Vec<(usize, Vec<Output>)>,
    pub cascades: Vec<Cascade>,
}

impl Graph {
    /// How many steps its last stage is behind its inputs.
    pub fn stages(&self) -> usize {
        self.lines.iter().map(|line| line.stage).max().unwrap_or(0)
    }

    /// The greatest age at which each line is read.
    pub fn oldest_reads(&self) -> Vec<usize> {
        let mut oldest = vec![0; self.lines.len()];
        for node in &self.nodes.list {
            if let Node::Past { line, age } = *node {
                oldest[line] = age.max(oldest[line]);
            }
        }
        oldest
    }
}

/// Each node once, after its operands.
#[derive(Clone, Debug, Default)]
pub(super) struct Nodes {
    pub list: Vec<Node>,
    /// Equal for nodes that do the same to whatever they read, gains aside.
    shapes: Vec<u64>,
    known: HashMap<Node, TermId>,
}

impl Node {
    pub fn operands(&self) -> &[TermId] {
        match self {
            Self::Apply(operation, operands) => &operands[..operation.operands()],
            Self::Call(_, operands) => operands,
            _ => &[],
        }
    }

    #[must_use]
    pub fn with_operands(self, mut replace: impl FnMut(TermId) -> TermId) -> Self {
        match self {
            Self::Apply(operation, operands) => Self::Apply(operation, operands.map(replace)),
            Self::Call(errand, operands) => Self::Call(errand, operands.map(&mut replace)),
            leaf => leaf,
        }
    }
}

impl std::ops::Index<TermId> for Nodes {
    type Output = Node;

    fn index(&self, id: TermId) -> &Node {
        &self.list[id.index()]
    }
}

impl Nodes {
    /// Operands that commute are put in one order, so that like nodes line up.
    pub fn add(&mut self, mut node: Node) -> TermId {
        if let Node::Apply(operation, [a, b, c]) = &mut node {
            let rank = |id: TermId| (self.constant(id).is_some(), self.shape(id));
            if operation.commutes() && rank(*a) > rank(*b) {
                std::mem::swap(a, b);
            }
            if *operation == Operation::Multiply && self.constant(*b) == Some(1.0) {
                return *a;
            }
            if operation.operands() < 3 {
                *c = *a;
            }
        }
        if let Some(&id) = self.known.get(&node) {
            return id;
        }
        let shape = match (self.scaling(node), node) {
            (Some((scaled, _)), _) => self.shape(scaled),
            (_, Node::Apply(operation, _)) => {
                let mix =
                    |shape: u64, &id| (shape.rotate_left(23) ^ self.shape(id)).wrapping_mul(MIXER);
                node.operands().iter().fold(operation as u64 + 1, mix)
            }
            (_, Node::Call(..)) => fingerprint(&node),
            _ => 0,
        };
        let id = TermId(self.list.len() as u32);
        self.list.push(node);
        self.shapes.push(shape);
        self.known.insert(node, id);
        id
    }

    pub fn shape(&self, id: TermId) -> u64 {
        self.shapes[id.index()]
    }

    pub fn constant(&self, id: TermId) -> Option<f32> {
        if let Node::Constant(bits) = self[id] { Some(f32::from_bits(bits)) } else { None }
    }

    /// What a product with a constant is of, and that gain.
    pub fn scaling(&self, node: Node) -> Option<(TermId, f32)> {
        let Node::Apply(Operation::Multiply, [scaled, gain, _]) = node else { return None };
        Some((scaled, self.constant(gain)?))
    }

    /// The most operations on any way to a node.
    pub fn depth(&self) -> usize {
        let mut depths: Vec<usize> = Vec::with_capacity(self.list.len());
        for node in &self.list {
            depths.push(node.operands().iter().map(|id| depths[id.index()] + 1).max().unwrap_or(0));
        }
        depths.into_iter().max().unwrap_or(0)
    }
}

/// 2⁶⁴ over the golden ratio.
const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;

impl Sketch for RefCell<Nodes> {
    fn constant(&self, value: f32) -> TermId {
        self.borrow_mut().add(Node::Constant(value.to_bits()))
    }

    fn apply(&self, operation: Operation, operands: &[TermId]) -> TermId {
        self.borrow_mut().add(Node::Apply(operation, TermId::padded(operands)))
    }
}
