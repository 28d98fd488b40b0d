//! What a step does, channel by channel, for the steps that can become instructions.

use std::collections::{HashMap, HashSet};

use super::instruction::{Directive, Formula, InPlace, Instruction, LineId};
use super::machine::BlockAction;
use crate::circuit::{Channel, Circuit, PartKind, Reading};
use crate::contract::LANES;
use crate::rate::RateRatio;
use crate::schedule::{Schedule, Step};

/// For more readers than this, an aligned copy is quicker.
const MOST_READS_IN_PLACE: usize = 3;

/// Where a circuit's delayed signals are.
pub(super) struct Places {
    /// The line of the first channel of each part that is a delay.
    first_lines: HashMap<usize, LineId>,
    pub in_place: HashMap<Channel, InPlace>,
    in_loops: HashSet<usize>,
}

impl Places {
    /// What a line could give at one step of a pass, it can give at any later one.
    pub fn new(schedule: &Schedule, live: &[bool], first_lines: HashMap<usize, LineId>) -> Self {
        let parts = || schedule.circuit.parts.iter().enumerate().filter(|&(part, _)| live[part]);
        let mut able = HashMap::<Channel, usize>::new();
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
        let mut in_place = HashMap::new();
        for (part, own) in parts() {
            let PartKind::Delay(delay) = &own.kind else { continue };
            for (index, &age) in delay.longest.iter().enumerate() {
                let (channel, line) = (Channel { part, index }, first_lines[&part].after(index));
                let reads = able.get(&channel).filter(|&&reads| reads <= MOST_READS_IN_PLACE);
                if matches!(delay.reading, Reading::Whole)
                    && reads == schedule.readers.get(&channel)
                {
                    in_place.insert(channel, InPlace { line, age: age as u32 });
                }
            }
        }
        let in_loops =
            schedule.loops.iter().flat_map(|found| found.parts.iter().copied()).collect();
        Self { first_lines, in_place, in_loops }
    }

    pub fn directives(&self, circuit: &Circuit, step: Step) -> Option<Vec<Directive>> {
        let (Step::Run(part) | Step::Write(part)) = step else { return None };
        let (inputs, width) = (&circuit.parts[part].inputs, circuit.parts[part].width);
        let line = |channel: usize| Some(self.first_lines.get(&part)?.after(channel));
        let directive = |index: usize| {
            let expression = match &circuit.parts[part].kind {
                _ if step == Step::Write(part) => {
                    let write = match self.in_loops.contains(&part) {
                        true => Instruction::WriteInLoop { line: line(index)?, part: part as u32 },
                        false => Instruction::Write(line(index)?),
                    };
                    return Some(Directive::Write(inputs[0][index], write));
                }
                PartKind::Constant(levels) => Formula::Constant(levels[index]),
                PartKind::Weighted(rows) => Formula::Sum(
                    inputs[index].iter().copied().zip(rows[index].iter().copied()).collect(),
                ),
                PartKind::Multiply => Formula::Product(inputs[0][index], inputs[1][index]),
                PartKind::Divide => Formula::Quotient(inputs[0][index], inputs[1][index]),
                PartKind::Delay(delay) if matches!(delay.reading, Reading::Whole) => {
                    Formula::Delayed { line: line(index)?, age: delay.longest[index] as u32 }
                }
                _ => return None,
            };
            Some(Directive::Define(Channel { part, index }, expression))
        };
        (0..width).map(directive).collect()
    }
}

/// The block tasks that instructions can also do for a single sample.
pub(super) fn for_one_sample(
    circuit: &Circuit,
    part: usize,
    action: &BlockAction,
) -> Option<Vec<Directive>> {
    let directive = |index: usize| {
        let input = || circuit.parts[part].inputs[0][index];
        let expression = match action {
            BlockAction::Shape(shaper) => Formula::Shaped(input(), shaper.sample),
            BlockAction::Combine(combiner) => {
                Formula::Combined(input(), circuit.parts[part].inputs[1][index], combiner.sample)
            }
            BlockAction::Cascade { banks, stages, .. } => {
                let first = (banks.start + index / LANES * stages) as u32;
                Formula::Filtered {
                    input: input(),
                    banks: first..first + *stages as u32,
                    lane: (index % LANES) as u32,
                }
            }
            BlockAction::Tap { .. } | BlockAction::Custom { .. } => return None,
        };
        Some(Directive::Define(Channel { part, index }, expression))
    };
    (0..circuit.parts[part].width).map(directive).collect()
}
