//! Recognises a small feedback loop that holds only sums, filters and short delays.

use std::mem::discriminant;

use foldhash::HashMap;

use crate::circuit::{Channel, Circuit, Delay, Filter, PartKind, ReadMode};

/// A larger loop is bound by throughput, and not by latency.
const MAX_STATES: usize = 32;
const MAX_TERMS: usize = 256;
/// Larger terms cancel in a stable loop, and then their order matters.
const MAX_GAIN: f32 = 8.0;

pub(super) enum Member<'a> {
    Sum(Vec<(Channel, f32)>),
    Filter(&'a Filter, Channel),
}

#[derive(Clone, Copy)]
pub(super) struct LoopDelay {
    pub output: Channel,
    pub input: Channel,
    pub samples: usize,
}

pub(super) struct LinearLoop<'a> {
    /// Each after those that it reads.
    pub members: Vec<(Channel, Member<'a>)>,
    pub lines: Vec<LoopDelay>,
}

impl<'a> LinearLoop<'a> {
    pub fn new(circuit: &'a Circuit, parts: &[usize]) -> Option<Self> {
        let (mut members, mut lines, mut terms) = (HashMap::default(), Vec::new(), 0);
        for &index in parts {
            let part = &circuit.parts[index];
            terms += part.sources().count();
            // Adding a constant and taking it away again is a way to round.
            let constant = discriminant(&PartKind::Constant(Vec::new()));
            let is_constant = |source: Channel| circuit.parts[source.part].fixed_kind() == constant;
            if terms > MAX_TERMS || part.sources().any(is_constant) {
                return None;
            }
            for own in 0..part.width {
                let output = Channel { part: index, index: own };
                match &part.kind {
                    PartKind::Weighted(rows) if is_moderate(&rows[own]) => {
                        members.insert(output, Member::Sum(part.terms(own).collect()));
                    }
                    PartKind::Filter(filter) => {
                        _ = members.insert(output, Member::Filter(filter, part.inputs[0][own]))
                    }
                    PartKind::Delay(Delay { longest, read_mode: ReadMode::Whole })
                        if longest[own] > 0 =>
                    {
                        let (input, samples) = (part.inputs[0][own], longest[own]);
                        lines.push(LoopDelay { output, input, samples });
                    }
                    _ => return None,
                }
            }
        }
        let mut found = Self { members: Vec::new(), lines };
        for &part in parts {
            for index in 0..circuit.parts[part].width {
                found.visit(Channel { part, index }, &mut members);
            }
        }
        (found.states() <= MAX_STATES).then_some(found)
    }

    fn visit(&mut self, channel: Channel, members: &mut HashMap<Channel, Member<'a>>) {
        let Some(member) = members.remove(&channel) else { return };
        match &member {
            Member::Sum(row) => row.iter().for_each(|&(source, _)| self.visit(source, members)),
            Member::Filter(_, source) => self.visit(*source, members),
        }
        self.members.push((channel, member));
    }

    pub fn states(&self) -> usize {
        let filters =
            self.members.iter().filter(|(_, member)| matches!(member, Member::Filter(..)));
        self.lines.iter().map(|line| line.samples).sum::<usize>() + 2 * filters.count()
    }
}

fn is_moderate(gains: &[f64]) -> bool {
    !gains.is_empty() && gains.iter().all(|&gain| (gain as f32).abs() <= MAX_GAIN)
}
