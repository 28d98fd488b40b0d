//! Edits to a finished circuit: channel routing and muting. Parts keep their indices.

use super::{Channel, Circuit, Part, PartKind, Wire};
use crate::rate::RateRatio;
use crate::signal::Signal;

/// How a patch's channels meet those of a file or a device. A row lists (channel, gain).
#[derive(Clone, Debug, PartialEq)]
pub struct Routing {
    pub outer_inputs: usize,
    /// For each of the patch's input channels, its row over the outer ones.
    pub inputs: Vec<Vec<(usize, f64)>>,
    /// For each outer output channel, its row over the patch's.
    pub outputs: Vec<Vec<(usize, f64)>>,
}

impl Circuit {
    /// What each output channel reads, and the port that it belongs to.
    pub(crate) fn output_sources(&self) -> Vec<(Channel, Signal)> {
        let mut found = Vec::new();
        for part in &self.parts {
            if let PartKind::Output(first) = part.kind {
                found.extend((first..).zip(part.sources().map(|source| (source, part.owner))));
            }
        }
        found.sort_by_key(|&(channel, _)| channel);
        found.into_iter().map(|(_, source)| source).collect()
    }

    /// The circuit must have an output.
    pub(crate) fn route(&mut self, routing: &Routing) {
        let (sources, ports) = (self.output_sources(), self.parts.len());
        let owner = sources[0].1;
        let outer = self.add(PartKind::Input(0), Vec::new(), routing.outer_inputs, owner);
        for part in &mut self.parts[..ports] {
            match part.kind {
                PartKind::Input(first) => {
                    let row = |row: &Vec<(usize, f64)>| {
                        row.iter().map(|&(channel, gain)| (outer.0[channel], gain)).collect()
                    };
                    let rows = routing.inputs[first..][..part.width].iter().map(row).collect();
                    *part = Part::weighted::<f64>(rows, part.rate, part.owner);
                }
                PartKind::Output(_) => part.kind = PartKind::Wiring,
                _ => {}
            }
        }
        for (channel, row) in routing.outputs.iter().enumerate() {
            let owner = row.first().map_or(owner, |&(channel, _)| sources[channel].1);
            let terms = row.iter().map(|&(channel, gain)| (sources[channel].0, gain)).collect();
            self.parts.push(Part::weighted::<f64>(vec![terms], RateRatio::ONE, owner));
            let sum = Wire::of_part(self.parts.len() - 1, 1);
            self.add(PartKind::Output(channel), vec![sum.0], 1, owner);
        }
        (self.input_channels, self.output_channels) = (routing.outer_inputs, routing.outputs.len());
    }

    /// Makes a part give silence, or an output take it.
    pub(crate) fn silence(&mut self, index: usize) {
        let Part { width, rate, owner, .. } = self.parts[index];
        let silence = PartKind::Constant(vec![0.0; width]);
        if let PartKind::Output(_) = self.parts[index].kind {
            self.parts[index].inputs = vec![self.add(silence, Vec::new(), width, owner).0];
        } else {
            self.parts[index] = Part::new(silence, Vec::new(), width, rate, owner);
        }
    }

    fn add(
        &mut self,
        kind: PartKind,
        inputs: Vec<Vec<Channel>>,
        width: usize,
        owner: Signal,
    ) -> Wire {
        self.parts.push(Part::new(kind, inputs, width, RateRatio::ONE, owner));
        Wire::of_part(self.parts.len() - 1, width)
    }
}
