//! Lays out the engine's buffers, and splits steps into operations on single channels.

use foldhash::{HashMap, HashSet};

use super::instruction::{ChannelExpr, ChannelOp, InPlace, Instruction, LineId};
use super::machine::BlockAction;
use crate::circuit::{Channel, Circuit, Delay, Part, PartKind, ReadMode};
use crate::contract::{LANES, OVERRUN};
use crate::rate::RateRatio;
use crate::schedule::{Schedule, Step};

/// For more readers than this, an aligned copy is faster.
const MAX_READS_IN_PLACE: usize = 3;

/// The delayed channels that need no buffer. What a line could give at one step of a pass, it can
/// give at any later one.
pub(super) fn read_in_place(schedule: &Schedule, live: &[bool]) -> HashSet<Channel> {
    let parts = || schedule.circuit.parts.iter().enumerate().filter(|&(part, _)| live[part]);
    let mut able = HashMap::<Channel, usize>::default();
    for (_, part) in parts() {
        let inputs = match part.kind {
            PartKind::Weighted(_) => &part.inputs[..],
            PartKind::Delay(_) => &part.inputs[..1],
            // At a higher rate, a chunk can be longer than a line gives in one piece.
            PartKind::Filter(_) if part.rate <= RateRatio::ONE => &part.inputs[..],
            _ => &[],
        };
        inputs.iter().flatten().for_each(|&source| *able.entry(source).or_default() += 1);
    }
    let is_whole = |part: &Part| {
        matches!(part.kind, PartKind::Delay(Delay { read_mode: ReadMode::Whole, .. }))
    };
    let delays = parts().filter(|(_, own)| is_whole(own));
    let channels =
        delays.flat_map(|(part, own)| (0..own.width).map(move |index| Channel { part, index }));
    let is_able = |channel: &Channel| {
        able.get(channel).filter(|&&reads| reads <= MAX_READS_IN_PLACE)
            == schedule.readers.get(channel)
    };
    channels.filter(is_able).collect()
}

/// Where the engine keeps each signal.
pub(super) struct MemoryLayout {
    /// The samples from one buffer to the next.
    pub stride: usize,
    /// The line of each channel of a delay.
    lines: HashMap<Channel, LineId>,
    pub in_place: HashMap<Channel, InPlace>,
    in_loops: HashSet<usize>,
}

impl MemoryLayout {
    pub fn new(
        schedule: &Schedule,
        stride: usize,
        lines: HashMap<Channel, LineId>,
        in_place: &HashSet<Channel>,
    ) -> Self {
        let place = |&channel: &Channel| {
            let PartKind::Delay(delay) = &schedule.circuit.parts[channel.part].kind else {
                return None;
            };
            let line = lines[&channel];
            Some((channel, InPlace { line, age: delay.longest[channel.index] as u32 }))
        };
        let in_place = in_place.iter().filter_map(place).collect();
        Self { stride, lines, in_place, in_loops: schedule.parts_in_loops() }
    }

    /// The samples of the arena. It starts with room for a pipelined kernel to reach back.
    pub fn arena_samples(&self, schedule: &Schedule) -> usize {
        OVERRUN + schedule.buffers * self.stride
    }

    /// Its offset in the arena.
    pub fn buffer(&self, schedule: &Schedule, channel: Channel) -> usize {
        OVERRUN + schedule.buffer(channel) * self.stride
    }

    pub fn line(&self, channel: Channel) -> Option<LineId> {
        self.lines.get(&channel).copied()
    }

    pub fn is_in_loop(&self, part: usize) -> bool {
        self.in_loops.contains(&part)
    }

    pub fn channel_ops(&self, circuit: &Circuit, step: Step) -> Option<Vec<ChannelOp>> {
        let (Step::Run(part) | Step::Write(part)) = step else { return None };
        let (inputs, width) = (&circuit.parts[part].inputs, circuit.parts[part].width);
        let line = |index: usize| self.line(Channel { part, index });
        let channel_op = |index: usize| {
            let terms = || circuit.parts[part].terms(index).collect();
            let expression = match &circuit.parts[part].kind {
                _ if step == Step::Write(part) => {
                    let write = match self.is_in_loop(part) {
                        true => Instruction::WriteInLoop { line: line(index)?, part: part as u32 },
                        false => Instruction::Write(line(index)?),
                    };
                    return Some(ChannelOp::Write(inputs[0][index], write));
                }
                PartKind::Constant(levels) => ChannelExpr::Constant(levels[index] as f32),
                PartKind::Weighted(_) => ChannelExpr::Sum(terms()),
                PartKind::Fused(_) => ChannelExpr::Fused(terms()),
                PartKind::Multiply => ChannelExpr::Product(inputs[0][index], inputs[1][index]),
                PartKind::Divide => ChannelExpr::Quotient(inputs[0][index], inputs[1][index]),
                PartKind::Delay(delay) if matches!(delay.read_mode, ReadMode::Whole) => {
                    ChannelExpr::Delayed { line: line(index)?, age: delay.longest[index] as u32 }
                }
                _ => return None,
            };
            Some(ChannelOp::Define(Channel { part, index }, expression))
        };
        (0..width).map(channel_op).collect()
    }
}

/// The block tasks that instructions can also do for a single sample.
pub(super) fn for_one_sample(
    circuit: &Circuit,
    part: usize,
    action: &BlockAction,
) -> Option<Vec<ChannelOp>> {
    let channel_op = |index: usize| {
        let input = || circuit.parts[part].inputs[0][index];
        let expression = match action {
            BlockAction::Shape(shaper) => ChannelExpr::Shaped(input(), shaper.sample),
            BlockAction::Combine(combiner) => ChannelExpr::Combined(
                input(),
                circuit.parts[part].inputs[1][index],
                combiner.sample,
            ),
            BlockAction::Cascade { banks, stages, .. } => {
                let first = (banks.start + index / LANES * stages) as u32;
                ChannelExpr::Filtered {
                    input: input(),
                    banks: first..first + *stages as u32,
                    lane: (index % LANES) as u32,
                }
            }
            _ => return None,
        };
        Some(ChannelOp::Define(Channel { part, index }, expression))
    };
    (0..circuit.parts[part].width).map(channel_op).collect()
}
