//! Makes a part out of some of the channels of another.

use super::{Delay, Filter, Part, PartKind, ReadMode};

impl Part {
    /// The part that computes only `channels`, with the same bits. `None` if its channels depend on
    /// one another, or it brings its own code.
    pub(crate) fn slice(&self, channels: &[usize]) -> Option<Self> {
        let kind = match &self.kind {
            PartKind::Weighted(rows) => PartKind::Weighted(pick(rows, channels)),
            PartKind::Filter(Filter::OnePole(poles)) => {
                PartKind::Filter(Filter::OnePole(pick(poles, channels)))
            }
            PartKind::Filter(Filter::Biquad(sections)) => {
                PartKind::Filter(Filter::Biquad(pick(sections, channels)))
            }
            PartKind::Delay(Delay { longest, read_mode: ReadMode::Whole }) => {
                PartKind::Delay(Delay::whole(pick(longest, channels)))
            }
            PartKind::Wiring
            | PartKind::Multiply
            | PartKind::Divide
            | PartKind::Shape(_)
            | PartKind::Combine(_) => self.kind.clone(),
            _ => return None,
        };
        let inputs = match kind {
            PartKind::Weighted(_) => pick(&self.inputs, channels),
            _ => {
                let wires = self.inputs.iter().map(|wire| pick(wire, channels));
                wires.filter(|wire| !wire.is_empty()).collect()
            }
        };
        Some(Self::new(kind, inputs, channels.len(), self.rate, self.owner))
    }
}

fn pick<T: Clone>(all: &[T], channels: &[usize]) -> Vec<T> {
    channels.iter().filter_map(|&channel| all.get(channel).cloned()).collect()
}
