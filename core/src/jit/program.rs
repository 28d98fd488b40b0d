//! The body of a kernel's loop as vector instructions in SSA form.

use super::ring_window::RingWindow;
use crate::circuit::{FloatOp, ValueId};

/// The samples in a kernel's vectors.
pub(crate) const WIDTH: usize = 8;

/// Offsets in the scratch memory: the peaks of monitored values, and the prologue's counter.
pub(crate) const PEAKS: usize = 0;
pub(crate) const STEPS: usize = WIDTH;

/// Offsets are in samples, and a `u32` is the index of a pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Address {
    Scratch(usize),
    /// From the start of the present iteration's row.
    Row(isize),
    /// From the present iteration's frame.
    Stream(u32, isize),
    Fixed(u32, usize),
}

impl Address {
    /// What its offset counts from.
    pub fn origin(self) -> Self {
        match self {
            Self::Scratch(_) => Self::Scratch(0),
            Self::Row(_) => Self::Row(0),
            Self::Stream(pointer, _) => Self::Stream(pointer, 0),
            Self::Fixed(pointer, _) => Self::Fixed(pointer, 0),
        }
    }

    pub fn offset(self) -> isize {
        match self {
            Self::Scratch(offset) | Self::Fixed(_, offset) => offset as isize,
            Self::Row(offset) | Self::Stream(_, offset) => offset,
        }
    }
}

/// The steps of a transposition. A vector is blocks of four lanes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Zip {
    /// The first two lanes of each block of the two operands, in turns.
    Low,
    High,
    /// The first block of each operand.
    LowBlocks,
    HighBlocks,
}

/// A load may be delayed or repeated, so its value must not be used after a store to its address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Opcode {
    Load(Address),
    /// Loads one sample into all lanes.
    Splat(Address),
    /// Loads one sample of a window into all lanes, counted from its oldest.
    Gather(RingWindow, u8),
    /// A loop-carried value.
    Carried(usize),
    Copy,
    Apply(FloatOp),
    /// Each lane gets the lane that it names. The address holds the indices in the CPU's format.
    Permute([u8; WIDTH], Address),
    /// The lanes whose bits are set come from the second operand.
    Blend(u8),
    Zip(Zip),
    /// Runs a callback on the first lanes of two operands, and gives its result in all lanes.
    Call(usize),
    Store(Address),
    /// Has the CPU fetch what a stream will come to soon.
    Prefetch(Address),
    StoreLane(Address, usize),
}

impl Opcode {
    /// How many cache lines ahead of a stream the CPU is asked to fetch.
    pub const LINES_AHEAD: isize = 2;

    pub fn operands(self) -> usize {
        match self {
            Self::Load(_) | Self::Splat(_) | Self::Carried(_) | Self::Prefetch(_) => 0,
            Self::Copy | Self::Permute(..) | Self::Store(_) | Self::StoreLane(..) => 1,
            Self::Gather(..) => 1,
            Self::Blend(_) | Self::Zip(_) | Self::Call(_) => 2,
            Self::Apply(operation) => operation.operands(),
        }
    }

    /// If not, a memory operand is read as a whole vector, even in a scalar program.
    pub fn has_scalar_form(self) -> bool {
        use FloatOp::*;
        matches!(self, Self::Apply(Add | Subtract | Multiply | Divide | MultiplyAdd | Min | Max))
    }

    pub fn has_effect(self) -> bool {
        matches!(self, Self::Store(_) | Self::StoreLane(..) | Self::Call(_) | Self::Prefetch(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct SsaInstruction {
    pub opcode: Opcode,
    pub operands: [ValueId; 3],
}

impl SsaInstruction {
    pub fn operands(&self) -> &[ValueId] {
        &self.operands[..self.opcode.operands()]
    }
}

/// A value that stays in a register between iterations, and at `home` between runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Carried {
    pub home: Address,
    /// The home is one sample, which all lanes have.
    pub is_splat: bool,
    pub next: ValueId,
}

/// Whether values have one lane or [`WIDTH`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum SimdMode {
    Scalar,
    #[default]
    Vector,
}

impl SimdMode {
    pub fn samples(self) -> usize {
        if self == Self::Scalar { 1 } else { WIDTH }
    }
}

/// It holds no gains or pointers, so kernels of the same shape share their code.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Program {
    pub instructions: Vec<SsaInstruction>,
    pub carried: Vec<Carried>,
    pub mode: SimdMode,
    /// How far an iteration advances the streams and the rows, in samples.
    pub step_frames: usize,
    pub row_samples: usize,
    /// Spill slots can start here in the scratch memory.
    pub scratch_samples: usize,
}

impl Program {
    /// Hoists constants out of a short loop into spare registers.
    pub fn keep_constants(&mut self) {
        const SHORT: usize = 48;
        const MAX_KEPT: usize = 11;
        let is_short = self.instructions.len() <= SHORT
            && self.instructions.iter().all(|one| !matches!(one.opcode, Opcode::Call(_)));
        for (index, SsaInstruction { opcode, .. }) in self.instructions.iter_mut().enumerate() {
            if let Opcode::Load(home @ Address::Scratch(_)) = *opcode
                && is_short
                && self.carried.len() < MAX_KEPT
            {
                *opcode = Opcode::Carried(self.carried.len());
                self.carried.push(Carried { home, is_splat: false, next: ValueId(index as u32) });
            }
        }
    }
}
