//! The interpreter's bytecode for sums, products and delay lines: an accumulator machine.
//!
//! The register holds a tile of one channel, or one sample of it in a short loop, with the same
//! rounding. Products are rounded before they are added, so that folding a gain into a sum changes
//! nothing either. A signal goes through a buffer only if it must: a sum reads a delay line in
//! place, and its result goes into the next line or sum straight from the register.

use foldhash::HashMap;
use std::ops::Range;

use crate::circuit::Channel;

/// One of the machine's rings, which is one channel of a delay.
#[derive(Clone, Copy, Debug)]
pub(super) struct LineId(pub u32);

impl LineId {
    /// A delay's lines follow each other.
    pub fn after(self, channels: usize) -> Self {
        Self(self.0 + channels as u32)
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A delayed signal that has no buffer, since it is read in its line.
#[derive(Clone, Copy, Debug)]
pub(super) struct InPlace {
    pub line: LineId,
    pub age: u32,
}

/// Each `u32` without a name is the offset of a buffer in the arena, and each `f32` a gain.
#[derive(Clone, Copy, Debug)]
pub(super) enum Instruction {
    Fill(f32),
    Load(u32, f32),
    Add(u32, f32),
    /// The product is not rounded.
    AddFused(u32, f32),
    LoadLine {
        line: LineId,
        age: u32,
        gain: f32,
    },
    AddLine {
        line: LineId,
        age: u32,
        gain: f32,
    },
    Scale(f32),
    Multiply(u32),
    Divide(u32),
    Store(u32),
    Write(LineId),
    /// Also reports `part` if the loop has blown up.
    WriteInLoop {
        line: LineId,
        part: u32,
    },
    /// Only a loop that runs sample by sample has these.
    Shape(fn(f32) -> f32),
    Combine(u32, fn(f32, f32) -> f32),
    Filter {
        bank: u32,
        lane: u32,
    },
    Block {
        task: u32,
    },
}

/// What one channel of a step does.
pub(super) enum ChannelOp {
    Define(Channel, ChannelExpr),
    Write(Channel, Instruction),
    /// Runs a block task on one frame.
    Block {
        task: u32,
    },
}

pub(super) enum ChannelExpr {
    Constant(f32),
    Sum(Vec<(Channel, f32)>),
    /// It has at least one term.
    Fused(Vec<(Channel, f32)>),
    Product(Channel, Channel),
    Quotient(Channel, Channel),
    Delayed {
        line: LineId,
        age: u32,
    },
    Shaped(Channel, fn(f32) -> f32),
    Combined(Channel, Channel, fn(f32, f32) -> f32),
    Filtered {
        input: Channel,
        banks: Range<u32>,
        lane: u32,
    },
}

pub(super) struct Assembler<'a> {
    /// How often each channel is read, in the whole circuit.
    readers: &'a HashMap<Channel, usize>,
    buffer: &'a dyn Fn(Channel) -> u32,
    in_place: &'a HashMap<Channel, InPlace>,
    /// What the register holds, and how many reads of it are still to come.
    held: Option<(Channel, usize)>,
    instructions: Vec<Instruction>,
}

impl<'a> Assembler<'a> {
    pub fn new(
        readers: &'a HashMap<Channel, usize>,
        in_place: &'a HashMap<Channel, InPlace>,
        buffer: &'a dyn Fn(Channel) -> u32,
    ) -> Self {
        Self { readers, buffer, in_place, held: None, instructions: Vec::new() }
    }

    /// A line is read by position, and has room for one more pass. So a write can be hoisted to
    /// where its signal is computed.
    pub fn assemble(mut self, channel_ops: &[ChannelOp]) -> Vec<Instruction> {
        let mut writes = HashMap::<Channel, Vec<_>>::default();
        for channel_op in channel_ops {
            if let ChannelOp::Write(channel, write) = *channel_op {
                writes.entry(channel).or_default().push(write);
            }
        }
        for channel_op in channel_ops {
            match *channel_op {
                ChannelOp::Define(channel, _) if self.in_place.contains_key(&channel) => {}
                ChannelOp::Define(channel, ref expression) => {
                    self.evaluate(expression);
                    let writes = writes.remove(&channel).unwrap_or_default();
                    self.held =
                        Some((channel, self.readers.get(&channel).unwrap_or(&0) - writes.len()));
                    self.instructions.extend(writes);
                }
                ChannelOp::Write(channel, write) if writes.contains_key(&channel) => {
                    self.load(channel, 1.0);
                    self.instructions.push(write);
                }
                ChannelOp::Write(..) => {}
                ChannelOp::Block { task } => {
                    self.spill();
                    self.instructions.push(Instruction::Block { task });
                }
            }
        }
        self.spill();
        self.instructions
    }

    fn evaluate(&mut self, expression: &ChannelExpr) {
        let last = match *expression {
            ChannelExpr::Sum(ref terms) if !terms.is_empty() => return self.sum(terms.clone()),
            ChannelExpr::Sum(_) => return self.evaluate(&ChannelExpr::Constant(0.0)),
            ChannelExpr::Fused(ref terms) => {
                self.load(terms[0].0, terms[0].1);
                let add = |&(channel, gain): &(Channel, f32)| {
                    Instruction::AddFused((self.buffer)(channel), gain)
                };
                return self.instructions.extend(terms[1..].iter().map(add));
            }
            ChannelExpr::Constant(level) => {
                self.spill();
                Instruction::Fill(level)
            }
            ChannelExpr::Delayed { line, age } => {
                self.spill();
                Instruction::LoadLine { line, age, gain: 1.0 }
            }
            ChannelExpr::Product(left, right) => {
                self.load(left, 1.0);
                Instruction::Multiply((self.buffer)(right))
            }
            ChannelExpr::Quotient(left, right) => {
                self.load(left, 1.0);
                Instruction::Divide((self.buffer)(right))
            }
            ChannelExpr::Shaped(input, shape) => {
                self.load(input, 1.0);
                Instruction::Shape(shape)
            }
            ChannelExpr::Combined(left, right, combine) => {
                self.load(left, 1.0);
                Instruction::Combine((self.buffer)(right), combine)
            }
            ChannelExpr::Filtered { input, ref banks, lane } => {
                self.load(input, 1.0);
                let stages = banks.clone().map(|bank| Instruction::Filter { bank, lane });
                return self.instructions.extend(stages);
            }
        };
        self.instructions.push(last);
    }

    fn sum(&mut self, mut terms: Vec<(Channel, f32)>) {
        // The first two terms commute, so the one that is already in the register can lead.
        if terms.get(1).zip(self.held).is_some_and(|(second, held)| second.0 == held.0) {
            terms.swap(0, 1);
        }
        self.load(terms[0].0, terms[0].1);
        for &(channel, gain) in &terms[1..] {
            self.instructions.push(match self.in_place.get(&channel) {
                Some(&InPlace { line, age }) => Instruction::AddLine { line, age, gain },
                None => Instruction::Add((self.buffer)(channel), gain),
            });
        }
    }

    fn load(&mut self, channel: Channel, gain: f32) {
        let held = self.held.as_mut().filter(|held| held.0 == channel);
        let is_held = held.map(|held| held.1 -= 1).is_some();
        self.spill();
        self.instructions.extend(match self.in_place.get(&channel) {
            _ if is_held => (gain != 1.0).then_some(Instruction::Scale(gain)),
            Some(&InPlace { line, age }) => Some(Instruction::LoadLine { line, age, gain }),
            None => Some(Instruction::Load((self.buffer)(channel), gain)),
        });
    }

    /// Stores the register if it is going to be read again.
    fn spill(&mut self) {
        if let Some((channel, 1..)) = self.held.take() {
            self.instructions.push(Instruction::Store((self.buffer)(channel)));
        }
    }
}
