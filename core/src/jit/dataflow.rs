//! The scalar dataflow graph of one frame of a region, in SSA form.

use std::cell::RefCell;

use foldhash::HashMap;

use crate::circuit::{Channel, Combiner, FilterOrder, FloatOp, IrBuilder, Shaper, ValueId};
use crate::data::fingerprint;
use crate::schedule::Step;

/// Memory outside a kernel, which it reaches through a pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum StreamId {
    Buffer(Channel),
    /// A delay's ring, at this age.
    Read(Channel, usize),
    Write(Channel),
    /// The first sample of a ring that is read at ages up to `longest`. It does not advance.
    RingStart {
        channel: Channel,
        longest: usize,
    },
    /// No memory, but the distance by which that ring wraps.
    RingBytes(Channel),
    /// The values of one smoother of a time-varying part.
    Smoother {
        part: usize,
        smoother: usize,
    },
    /// The filter banks of the cascade that ends in this part. This pointer does not advance.
    Banks {
        part: usize,
        count: usize,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum DataflowNode {
    /// Its bits.
    Constant(u32),
    /// As it was `lag` iterations ago.
    Input {
        stream: StreamId,
        lag: usize,
    },
    /// What one of the graph's lines was given `age` iterations ago.
    Past {
        line: usize,
        age: usize,
    },
    Apply(FloatOp, [ValueId; 3]),
    /// One sample of one of the graph's windows, whose oldest has the `age`.
    Gathered {
        window: usize,
        sample: usize,
        age: ValueId,
    },
    /// The result of a callback.
    Call(usize, [ValueId; 2]),
    /// One channel of one of the graph's cascades.
    Filtered {
        cascade: usize,
        channel: usize,
    },
}

/// Whose state a line is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StateOwner {
    Delay(Channel),
    /// One of the two states of a filter's channel.
    Filter(Channel, usize),
    /// One number of the state of a tap or a processor.
    Part {
        part: usize,
        index: usize,
    },
    /// A pipeline register, which holds nothing between runs.
    Pipeline,
}

/// A short delay or the state of a recursion, which the kernel keeps in its rows.
#[derive(Clone, Copy, Debug)]
pub(super) struct StateLine {
    pub owner: StateOwner,
    pub value: ValueId,
    /// Its pipeline stage: how many iterations it runs behind.
    pub stage: usize,
    /// It is in a loop, which may blow up.
    pub is_monitored: bool,
}

impl StateLine {
    pub fn new(owner: StateOwner, value: ValueId) -> Self {
        Self { owner, value, stage: 0, is_monitored: false }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Output {
    pub stream: StreamId,
    pub value: ValueId,
    pub stage: usize,
    pub is_monitored: bool,
}

/// Work that a kernel calls back into Rust for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum JitCallback {
    Shape(Shaper),
    Combine(Combiner),
    /// The interpreter runs one frame of this step, from and to the buffers.
    Step(Step),
}

/// Filters that keep their state in the engine's banks.
#[derive(Clone, Debug)]
pub(super) struct BankedCascade {
    pub part: usize,
    pub stages: Vec<FilterOrder>,
    pub inputs: Vec<ValueId>,
}

/// Neighbouring samples that a modulated delay reads from a ring that the kernel writes.
#[derive(Clone, Copy, Debug)]
pub(super) struct GatheredWindow {
    pub channel: Channel,
    pub longest: usize,
    pub samples: usize,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Dataflow {
    pub nodes: NodeTable,
    pub lines: Vec<StateLine>,
    pub outputs: Vec<Output>,
    pub callbacks: Vec<JitCallback>,
    /// The callbacks that are steps, in order, each with the buffers that must be filled for it.
    pub steps: Vec<(usize, Vec<Output>)>,
    pub cascades: Vec<BankedCascade>,
    pub windows: Vec<GatheredWindow>,
}

impl Dataflow {
    /// How many iterations its last pipeline stage is behind its inputs.
    pub fn stages(&self) -> usize {
        self.lines.iter().map(|line| line.stage).max().unwrap_or(0)
    }

    /// The greatest age at which each line is read.
    pub fn oldest_reads(&self) -> Vec<usize> {
        let mut oldest = vec![0; self.lines.len()];
        for node in &self.nodes.list {
            if let DataflowNode::Past { line, age } = *node {
                oldest[line] = age.max(oldest[line]);
            }
        }
        oldest
    }
}

/// Hash-consed nodes in topological order.
#[derive(Clone, Debug, Default)]
pub(super) struct NodeTable {
    pub list: Vec<DataflowNode>,
    /// Equal for nodes that are isomorphic, gains and signs aside. The SLP vectoriser packs those.
    shapes: Vec<u64>,
    known: HashMap<DataflowNode, ValueId>,
}

impl DataflowNode {
    pub fn operands(&self) -> &[ValueId] {
        match self {
            Self::Apply(operation, operands) => &operands[..operation.operands()],
            Self::Call(_, operands) => operands,
            Self::Gathered { age, .. } => std::slice::from_ref(age),
            _ => &[],
        }
    }

    #[must_use]
    pub fn with_operands(self, mut replace: impl FnMut(ValueId) -> ValueId) -> Self {
        match self {
            Self::Apply(operation, operands) => Self::Apply(operation, operands.map(replace)),
            Self::Call(callback, operands) => Self::Call(callback, operands.map(&mut replace)),
            Self::Gathered { window, sample, age } => {
                Self::Gathered { window, sample, age: replace(age) }
            }
            leaf => leaf,
        }
    }
}

impl std::ops::Index<ValueId> for NodeTable {
    type Output = DataflowNode;

    fn index(&self, id: ValueId) -> &DataflowNode {
        &self.list[id.index()]
    }
}

impl NodeTable {
    /// Commutative operands are put in a canonical order, so that isomorphic nodes line up.
    pub fn add(&mut self, mut node: DataflowNode) -> ValueId {
        if let DataflowNode::Apply(operation, [a, b, c]) = &mut node {
            let rank = |id: ValueId| (self.constant(id).is_some(), self.shape(id));
            if operation.commutes() && rank(*a) > rank(*b) {
                std::mem::swap(a, b);
            }
            if *operation == FloatOp::Multiply && self.constant(*b) == Some(1.0) {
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
            (_, DataflowNode::Apply(operation, _)) => {
                let operation =
                    if operation == FloatOp::Subtract { FloatOp::Add } else { operation };
                let mix =
                    |shape: u64, &id| (shape.rotate_left(23) ^ self.shape(id)).wrapping_mul(MIXER);
                node.operands().iter().fold(operation as u64 + 1, mix)
            }
            (_, DataflowNode::Gathered { sample, .. }) => fingerprint(&sample),
            (_, DataflowNode::Call(..)) => fingerprint(&node),
            _ => 0,
        };
        let id = ValueId(self.list.len() as u32);
        self.list.push(node);
        self.shapes.push(shape);
        self.known.insert(node, id);
        id
    }

    pub fn shape(&self, id: ValueId) -> u64 {
        self.shapes[id.index()]
    }

    pub fn constant(&self, id: ValueId) -> Option<f32> {
        if let DataflowNode::Constant(bits) = self[id] { Some(f32::from_bits(bits)) } else { None }
    }

    /// The operand and the gain, if `node` is a product with a constant.
    pub fn scaling(&self, node: DataflowNode) -> Option<(ValueId, f32)> {
        let DataflowNode::Apply(FloatOp::Multiply, [scaled, gain, _]) = node else { return None };
        Some((scaled, self.constant(gain)?))
    }

    /// The operations on the longest path.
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

impl IrBuilder for RefCell<NodeTable> {
    fn constant(&self, value: f32) -> ValueId {
        self.borrow_mut().add(DataflowNode::Constant(value.to_bits()))
    }

    fn apply(&self, operation: FloatOp, operands: &[ValueId]) -> ValueId {
        self.borrow_mut().add(DataflowNode::Apply(operation, ValueId::padded(operands)))
    }
}
