//! Runs loops that are too short for blocks, as a program for a machine with one register.
//!
//! The arithmetic is that of the block kernels, to the bit. The value on its way round the loop
//! stays in the register, so the loop's latency is that of its arithmetic.

use fearless_simd::{Simd, dispatch};

use super::LANES;
use super::delay::{DelayState, RUNAWAY_LEVEL};
use super::io::Chunk;
use super::task::{Action, BlockTask, Machine, Span};

/// `usize` operands without a name are offsets of buffers in the arena.
#[derive(Clone, Copy, Debug)]
enum Instruction {
    Load(usize),
    Store(usize),
    Scale(f32),
    AddScaled(usize, f32),
    Multiply(usize),
    Divide(usize),
    Shape(fn(f32) -> f32),
    Filter {
        bank: usize,
        lane: usize,
    },
    Read {
        delay: usize,
        channel: usize,
        age: usize,
    },
    Write {
        delay: usize,
        channel: usize,
        part: usize,
    },
    Advance {
        delay: usize,
    },
    /// Runs a block task on one frame.
    Block {
        task: usize,
    },
}

pub(super) struct SampleLoop {
    instructions: Vec<Instruction>,
    tasks: Vec<BlockTask>,
    period: u64,
}

impl SampleLoop {
    /// `ages` gives the lengths of a delay that reads whole samples.
    pub fn new(tasks: Vec<BlockTask>, ages: &dyn Fn(usize) -> Option<Vec<usize>>) -> Self {
        let mut assembler = Assembler::default();
        for (index, task) in tasks.iter().enumerate() {
            assembler.task(index, task, ages);
        }
        Self { instructions: assembler.instructions, period: tasks[0].output_period, tasks }
    }

    pub fn run(&self, machine: &mut Machine, span: Span) {
        dispatch!(machine.level, simd => self.run_inline(simd, machine, span.chunk(self.period)));
    }

    #[inline(always)]
    fn run_inline<S: Simd>(&self, simd: S, machine: &mut Machine, chunk: Chunk) {
        let mut register = 0.0;
        let mut arena = &mut *machine.arena;
        for (position, offset) in (chunk.position..).zip(chunk.offset..chunk.offset + chunk.frames)
        {
            for instruction in &self.instructions {
                match *instruction {
                    Instruction::Load(buffer) => register = arena[buffer + offset],
                    Instruction::Store(buffer) => arena[buffer + offset] = register,
                    Instruction::Scale(gain) => register *= gain,
                    Instruction::AddScaled(buffer, gain) => {
                        register += arena[buffer + offset] * gain
                    }
                    Instruction::Multiply(buffer) => register *= arena[buffer + offset],
                    Instruction::Divide(buffer) => register /= arena[buffer + offset],
                    Instruction::Shape(shape) => register = shape(register),
                    Instruction::Filter { bank, lane } => {
                        register = machine.banks[bank].tick_lane(simd, lane, register)
                    }
                    Instruction::Read { delay, channel, age } => {
                        let delay: &DelayState = &machine.delays[delay];
                        register =
                            delay.rings[channel].sample(delay.offset_of(position) - age as isize);
                    }
                    Instruction::Write { delay, channel, part } => {
                        machine.delays[delay].rings[channel].push(register);
                        if register.abs() > RUNAWAY_LEVEL || register.is_nan() {
                            machine.runaway = machine.runaway.or(Some(part));
                        }
                    }
                    Instruction::Advance { delay } => machine.delays[delay].written = position + 1,
                    Instruction::Block { task } => {
                        let frame = Chunk { position, offset, frames: 1 };
                        machine.run_block(&self.tasks[task], frame, frame);
                        arena = &mut *machine.arena;
                    }
                }
            }
        }
    }
}

#[derive(Default)]
struct Assembler {
    instructions: Vec<Instruction>,
}

impl Assembler {
    fn task(&mut self, index: usize, task: &BlockTask, ages: &dyn Fn(usize) -> Option<Vec<usize>>) {
        let (inputs, width) = (&task.buffers.inputs, task.buffers.output_channels);
        match &task.action {
            Action::Weighted(rows) if rows.iter().all(|row| !row.is_empty()) => {
                let mut inputs = inputs.iter().copied();
                self.each_output(task, |this, channel| {
                    this.sum(rows[channel].iter().copied().zip(inputs.by_ref()).collect());
                });
            }
            Action::Multiply => self.each_output(task, |this, channel| {
                this.load(inputs[channel]).push(Instruction::Multiply(inputs[width + channel]));
            }),
            Action::Divide => self.each_output(task, |this, channel| {
                this.load(inputs[channel]).push(Instruction::Divide(inputs[width + channel]));
            }),
            Action::Shape(shaper) => self.each_output(task, |this, channel| {
                this.load(inputs[channel]).push(Instruction::Shape(shaper.sample));
            }),
            Action::Cascade { banks, stages } => self.each_output(task, |this, channel| {
                let (first, lane) = (banks.start + channel / LANES * stages, channel % LANES);
                this.load(inputs[channel])
                    .extend((first..first + stages).map(|bank| Instruction::Filter { bank, lane }));
            }),
            &Action::Read { delay } if let Some(ages) = ages(delay) => {
                self.each_output(task, |this, channel| {
                    this.instructions.push(Instruction::Read {
                        delay,
                        channel,
                        age: ages[channel],
                    });
                })
            }
            &Action::Write { delay, part_in_loop: Some(part) } => {
                for (channel, &input) in inputs.iter().enumerate() {
                    self.load(input).push(Instruction::Write { delay, channel, part });
                }
                self.instructions.push(Instruction::Advance { delay });
            }
            _ => self.instructions.push(Instruction::Block { task: index }),
        }
    }

    fn each_output(&mut self, task: &BlockTask, mut compute: impl FnMut(&mut Self, usize)) {
        for channel in 0..task.buffers.output_channels {
            compute(self, channel);
            self.instructions
                .push(Instruction::Store(task.buffers.output + channel * task.buffers.stride));
        }
    }

    fn sum(&mut self, mut terms: Vec<(f32, usize)>) {
        // The first two terms commute, so the one that is already in the register can lead.
        if terms.len() > 1 && self.holds(terms[1].1) {
            terms.swap(0, 1);
        }
        let (gain, buffer) = terms[0];
        self.load(buffer).extend((gain != 1.0).then_some(Instruction::Scale(gain)));
        self.instructions
            .extend(terms[1..].iter().map(|&(gain, buffer)| Instruction::AddScaled(buffer, gain)));
    }

    fn load(&mut self, buffer: usize) -> &mut Vec<Instruction> {
        if !self.holds(buffer) {
            self.instructions.push(Instruction::Load(buffer));
        }
        &mut self.instructions
    }

    fn holds(&self, buffer: usize) -> bool {
        matches!(self.instructions.last(), Some(&Instruction::Store(stored)) if stored == buffer)
    }
}
