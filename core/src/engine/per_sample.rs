//! Interprets bytecode one sample at a time, for a feedback loop that is too short for blocks.
//!
//! The value that goes round the loop stays in the register, so the loop's latency is that of its
//! arithmetic.

use fearless_simd::{Simd, dispatch};

use super::delay::has_run_away;
use super::instruction::{Instruction, LineId};
use super::machine::{BlockTask, Machine};
use crate::contract::{Chunk, fused};

pub(super) struct SampleLoop {
    pub code: Vec<Instruction>,
    pub tasks: Vec<BlockTask>,
    pub period: u64,
}

impl SampleLoop {
    pub fn run(&self, machine: &mut Machine, chunk: Chunk) {
        dispatch!(machine.level, simd => self.run_inline(simd, machine, chunk));
    }

    #[inline(always)]
    fn run_inline<S: Simd>(&self, simd: S, machine: &mut Machine, chunk: Chunk) {
        let mut register = 0.0;
        let (mut arena, mut rings) = (&mut *machine.arena, &mut *machine.delays.rings);
        for (position, offset) in (chunk.position..).zip(chunk.offset..chunk.offset + chunk.frames)
        {
            for instruction in &self.code {
                let at = |buffer: u32| buffer as usize + offset;
                let delayed = |line: LineId, age: u32| {
                    rings[line.index()].window::<1>(position, age as isize)[0]
                };
                match *instruction {
                    Instruction::Fill(level) => register = level,
                    // Skipping a gain of 1 shortens the loop's chain of dependencies.
                    Instruction::Load(buffer, 1.0) => register = arena[at(buffer)],
                    Instruction::Load(buffer, gain) => register = arena[at(buffer)] * gain,
                    Instruction::Add(buffer, gain) => register += arena[at(buffer)] * gain,
                    Instruction::AddFused(buffer, gain) => {
                        register = fused(simd, arena[at(buffer)], gain, register)
                    }
                    Instruction::LoadLine { line, age, gain } => {
                        register = delayed(line, age) * gain
                    }
                    Instruction::AddLine { line, age, gain } => {
                        register += delayed(line, age) * gain
                    }
                    Instruction::Scale(gain) => register *= gain,
                    Instruction::Multiply(buffer) => register *= arena[at(buffer)],
                    Instruction::Divide(buffer) => register /= arena[at(buffer)],
                    Instruction::Store(buffer) => arena[at(buffer)] = register,
                    Instruction::Write(line) => rings[line.index()].push(register),
                    Instruction::WriteInLoop { line, part } => {
                        rings[line.index()].push(register);
                        if has_run_away(register) {
                            machine.runaway = machine.runaway.or(Some(part as usize));
                        }
                    }
                    Instruction::Shape(shape) => register = shape(register),
                    Instruction::Combine(buffer, combine) => {
                        register = combine(register, arena[at(buffer)])
                    }
                    Instruction::Filter { bank, lane } => {
                        register =
                            machine.banks[bank as usize].tick_lane(simd, lane as usize, register);
                    }
                    Instruction::Block { task } => {
                        let frame = Chunk { position, offset, frames: 1 };
                        machine.run_block(&self.tasks[task as usize], frame, frame);
                        (arena, rings) = (&mut *machine.arena, &mut *machine.delays.rings);
                    }
                }
            }
        }
    }
}
