//! Collects the parts, warnings and memory use of a circuit while nodes are lowered.

use std::collections::HashMap;

use super::{Channel, Part, PartKind, Wire};
use crate::data::Quantity;
use crate::designs::Designs;
use crate::fault::Fault;
use crate::limits;
use crate::rate::RateRatio;
use crate::signal::Signal;
use crate::tape::Traced;

/// Named figures that a node derives from its settings, for `velour check`.
pub type Facts = Vec<(&'static str, Quantity)>;

/// A circuit under construction.
#[derive(Default)]
pub(crate) struct CircuitBuilder {
    pub parts: Vec<Part>,
    pub state_bytes: usize,
    /// The nodes together have passed the limit on memory.
    pub exceeds_memory_limit: bool,
    pub effort: limits::Effort,
    pub designs: Designs,
    pub warnings: Vec<(Signal, Fault)>,
    pub facts: Vec<(Signal, Facts)>,
    /// Why a node that looks as if it could close a loop cannot.
    pub direct_paths: HashMap<Signal, String>,
}

impl CircuitBuilder {
    pub fn add(&mut self, part: Part) -> Wire {
        let wire = Wire::of_part(self.parts.len(), part.width);
        self.parts.push(part);
        wire
    }
}

impl Part {
    pub(crate) fn weighted<G: Copy + Into<Traced>>(
        rows: Vec<Vec<(Channel, G)>>,
        rate: RateRatio,
        owner: Signal,
    ) -> Self {
        let split = |row: &Vec<(Channel, G)>| {
            row.iter().map(|&(channel, gain)| (channel, gain.into().value())).unzip()
        };
        let (inputs, weights) = rows.iter().map(split).unzip();
        let mut part = Self::new(PartKind::Weighted(weights), inputs, rows.len(), rate, owner);
        part.trace_single(rows.iter().flatten().map(|term| term.1.into()));
        part
    }
}
