//! The body of a kernel's loop as vector instructions in SSA form, and their builder.

use std::cell::RefCell;

use foldhash::HashMap;

use super::dataflow::{Dataflow, StreamId};
use crate::circuit::{FloatOp, IrBuilder, ValueId};
use crate::contract::TILE;

/// The samples in a kernel's vectors.
pub(crate) const WIDTH: usize = 8;

/// Offsets in the scratch memory: the peaks of monitored values, and the prologue's counter.
pub(crate) const PEAKS: usize = 0;
pub(crate) const STEPS: usize = WIDTH;
const FIRST_CONSTANT: usize = 2 * WIDTH;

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
            Self::Blend(_) | Self::Zip(_) | Self::Call(_) => 2,
            Self::Apply(operation) => operation.operands(),
        }
    }

    /// If not, a memory operand is read as a whole vector, even in a scalar program.
    pub fn has_scalar_form(self) -> bool {
        use FloatOp::*;
        matches!(self, Self::Apply(Add | Subtract | Multiply | Divide | MultiplyAdd | Min | Max))
    }

    fn has_effect(self) -> bool {
        matches!(self, Self::Store(_) | Self::StoreLane(..) | Self::Call(_) | Self::Prefetch(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct SsaInstruction {
    pub opcode: Opcode,
    operands: [ValueId; 3],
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
    fn keep_constants(&mut self) {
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

/// Builds the programs of one kernel, which share their constants and pointers.
pub(super) struct ProgramBuilder {
    program: Program,
    known: HashMap<SsaInstruction, ValueId>,
    /// The initial contents of the kernel's scratch memory.
    pub scratch: Vec<f32>,
    constants: HashMap<[u32; WIDTH], usize>,
    pub streams: Vec<StreamId>,
    pointers: HashMap<StreamId, u32>,
    peaks: Option<(usize, ValueId)>,
}

impl ProgramBuilder {
    pub fn new(graph: &Dataflow, mode: SimdMode) -> Self {
        let mut builder = Self {
            program: Program { mode, ..Program::default() },
            known: HashMap::default(),
            scratch: vec![0.0; FIRST_CONSTANT],
            constants: HashMap::default(),
            streams: Vec::new(),
            pointers: HashMap::default(),
            peaks: None,
        };
        graph.outputs.iter().for_each(|output| _ = builder.pointer(output.stream));
        builder
    }

    pub fn mode(&self) -> SimdMode {
        self.program.mode
    }

    /// Ends one program, and removes its dead code.
    pub fn finish(&mut self, step_frames: usize, row_samples: usize) -> Program {
        if let Some((carried, peaks)) = self.peaks.take() {
            self.carry_next(carried, peaks);
        }
        self.known.clear();
        let empty = Program { mode: self.program.mode, ..Program::default() };
        let mut program = std::mem::replace(&mut self.program, empty);
        let all = std::mem::take(&mut program.instructions);
        let mut is_needed: Vec<bool> = all.iter().map(|one| one.opcode.has_effect()).collect();
        program.carried.iter().for_each(|carried| is_needed[carried.next.index()] = true);
        for (index, instruction) in all.iter().enumerate().rev() {
            if is_needed[index] {
                instruction.operands().iter().for_each(|operand| is_needed[operand.index()] = true);
            }
        }
        let mut numbers = vec![ValueId(0); all.len()];
        for (index, instruction) in all.iter().enumerate().filter(|entry| is_needed[entry.0]) {
            numbers[index] = ValueId(program.instructions.len() as u32);
            let operands = instruction.operands.map(|operand| numbers[operand.index()]);
            program.instructions.push(SsaInstruction { operands, ..*instruction });
        }
        program.carried.iter_mut().for_each(|carried| carried.next = numbers[carried.next.index()]);
        program.keep_constants();
        Program { step_frames, row_samples, scratch_samples: self.scratch.len(), ..program }
    }

    pub fn add(&mut self, opcode: Opcode, operands: &[ValueId]) -> ValueId {
        let opcode = match (opcode, self.program.mode) {
            (Opcode::Splat(address), SimdMode::Scalar) => Opcode::Load(address),
            (Opcode::StoreLane(address, _), SimdMode::Scalar) => Opcode::Store(address),
            _ => opcode,
        };
        let instruction = SsaInstruction { opcode, operands: ValueId::padded(operands) };
        let instructions = &mut self.program.instructions;
        let mut push = || {
            instructions.push(instruction);
            ValueId(instructions.len() as u32 - 1)
        };
        if opcode.has_effect() {
            push()
        } else {
            *self.known.entry(instruction).or_insert_with(push)
        }
    }

    /// Gains of ±1 are left out, which changes no bit.
    pub fn apply(&mut self, operation: FloatOp, operands: &[ValueId]) -> ValueId {
        use FloatOp::{Add, Multiply, MultiplyAdd, Subtract};
        match (operation, operands) {
            (Multiply, &[x, gain]) if self.is_all(gain, 1.0) => x,
            (MultiplyAdd, &[x, gain, sum]) if self.is_all(gain, 1.0) => self.apply(Add, &[sum, x]),
            (MultiplyAdd, &[x, gain, sum]) if self.is_all(gain, -1.0) => {
                self.apply(Subtract, &[sum, x])
            }
            (Add, &[a, b]) if let Some(b) = self.negated(b) => self.apply(Subtract, &[a, b]),
            (Add, &[a, b]) if let Some(a) = self.negated(a) => self.apply(Subtract, &[b, a]),
            _ => self.add(Opcode::Apply(operation), operands),
        }
    }

    pub fn constant(&mut self, bits: [u32; WIDTH]) -> ValueId {
        let address = self.constant_address(bits);
        self.add(Opcode::Load(address), &[])
    }

    pub fn permute(&mut self, source: ValueId, lanes: [u8; WIDTH]) -> ValueId {
        let table = self.constant_address(lanes.map(lane_selector));
        self.add(Opcode::Permute(lanes, table), &[source])
    }

    /// A new loop-carried value, and its index for [`Self::carry_next`].
    pub fn carry(&mut self, home: Address, is_splat: bool) -> (usize, ValueId) {
        let number = self.program.carried.len();
        let next = self.add(Opcode::Carried(number), &[]);
        self.program.carried.push(Carried { home, is_splat, next });
        (number, next)
    }

    pub fn carry_next(&mut self, number: usize, next: ValueId) {
        self.program.carried[number].next = next;
    }

    /// Keeps the largest magnitudes in some lanes of `value`.
    pub fn track_peak(&mut self, value: ValueId, lanes: [bool; WIDTH]) {
        let (number, peaks) =
            self.peaks.unwrap_or_else(|| self.carry(Address::Scratch(PEAKS), false));
        let mask =
            self.constant(lanes.map(|is_monitored| if is_monitored { u32::MAX >> 1 } else { 0 }));
        let magnitudes = self.apply(FloatOp::And, &[value, mask]);
        self.peaks = Some((number, self.apply(FloatOp::MaxUnsigned, &[peaks, magnitudes])));
    }

    /// The address of `stream`, `lag` iterations ago. A short read of a ring that this kernel
    /// writes goes through the write pointer, since the mirror is stale during a run.
    pub fn address(&mut self, stream: StreamId, lag: usize) -> Address {
        if let StreamId::Read(channel, age @ ..TILE) = stream
            && let Some(&pointer) = self.pointers.get(&StreamId::Write(channel))
        {
            return Address::Stream(pointer, -((age + lag) as isize));
        }
        Address::Stream(self.pointer(stream), -(lag as isize))
    }

    pub fn pointer(&mut self, stream: StreamId) -> u32 {
        *self.pointers.entry(stream).or_insert_with(|| {
            self.streams.push(stream);
            self.streams.len() as u32 - 1
        })
    }

    fn constant_address(&mut self, bits: [u32; WIDTH]) -> Address {
        Address::Scratch(*self.constants.entry(bits).or_insert_with(|| {
            let start = self.scratch.len();
            self.scratch.extend(&bits.map(f32::from_bits)[..self.program.mode.samples()]);
            start
        }))
    }

    fn is_all(&self, value: ValueId, level: f32) -> bool {
        let Opcode::Load(Address::Scratch(start)) = self.program.instructions[value.index()].opcode
        else {
            return false;
        };
        self.scratch[start..][..self.program.mode.samples()].iter().all(|&lane| lane == level)
    }

    fn negated(&self, value: ValueId) -> Option<ValueId> {
        let SsaInstruction { opcode, operands: [x, gain, _] } =
            self.program.instructions[value.index()];
        (opcode == Opcode::Apply(FloatOp::Multiply) && self.is_all(gain, -1.0)).then_some(x)
    }
}

/// AVX2 picks a lane by its number, and NEON by the numbers of its four bytes.
fn lane_selector(lane: u8) -> u32 {
    let bytes = [0, 1, 2, 3].map(|byte| 4 * lane + byte);
    if cfg!(target_arch = "aarch64") { u32::from_le_bytes(bytes) } else { lane.into() }
}

impl IrBuilder for RefCell<ProgramBuilder> {
    fn constant(&self, value: f32) -> ValueId {
        self.borrow_mut().constant([value.to_bits(); WIDTH])
    }

    fn apply(&self, operation: FloatOp, operands: &[ValueId]) -> ValueId {
        self.borrow_mut().apply(operation, operands)
    }
}
