//! Builds programs, with common subexpressions shared and dead code removed.

use std::cell::RefCell;

use foldhash::HashMap;

use super::dataflow::{Dataflow, StreamId};
use super::program::{Address, Carried, Opcode, PEAKS, Program, SimdMode, SsaInstruction, WIDTH};
use crate::circuit::{FloatOp, IrBuilder, ValueId};
use crate::contract::TILE;

/// In the scratch memory, after the peaks and the prologue's counter.
const FIRST_CONSTANT: usize = 2 * WIDTH;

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
