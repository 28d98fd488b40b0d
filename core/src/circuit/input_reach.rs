//! Reachability from the inputs: which parts can hold a tail, for deciding when it has ended.

use std::mem::discriminant;

use super::{Circuit, Part, PartKind};

/// Only parts that reach an output count. A source that falls silent counts as an input.
#[derive(Clone, Debug)]
pub struct InputReach {
    /// The parts with state that the input reaches.
    pub parts: Vec<usize>,
    /// How long the custom processors among them, whose state cannot be inspected, may hold a
    /// sound.
    pub hidden_frames: u64,
    /// Whether the input reaches any output.
    pub is_heard: bool,
    /// Whether a part is nonlinear or modulated, so that it can hide a sound and show it again.
    pub has_gates: bool,
    /// Whether a part may give a signal with no input: a source, a constant, or a function of silence.
    pub has_offsets: bool,
    /// `None` if there is no source, such as an oscillator. Otherwise the length of the longest.
    pub source_frames: Option<u64>,
}

impl InputReach {
    pub fn of(circuit: &Circuit) -> Self {
        let parts = &circuit.parts;
        let sources: Vec<Vec<usize>> = parts.iter().map(audible_sources).collect();
        let mut listeners = vec![Vec::new(); parts.len()];
        for (index, sources) in sources.iter().enumerate() {
            sources.iter().for_each(|&source| listeners[source].push(index));
        }
        let heard = reached(parts, &sources, |kind| matches!(kind, PartKind::Output(_)));
        let excited = reached(parts, &listeners, |kind| {
            matches!(kind, PartKind::Input(_)) || falls_silent(kind)
        });
        let heard = || parts.iter().enumerate().filter(|part| heard[part.0]);
        let excited = || heard().filter(|part| excited[part.0]);
        let is_custom = |part: &Part| matches!(part.kind, PartKind::Custom(_));
        let is_source = |part: &Part| is_custom(part) && part.inputs.is_empty();
        let is_gate = |part: &Part| match part.kind {
            PartKind::Multiply | PartKind::Divide | PartKind::Shape(_) | PartKind::Combine(_) => {
                true
            }
            // A time-varying sum has many inputs too, but is linear once its ramp has ended.
            PartKind::Delay(_) | PartKind::Custom(_) => {
                part.inputs.len() > 1 && part.fixed_kind() == discriminant(&part.kind)
            }
            _ => false,
        };
        let has_offset = |part: &Part| match &part.kind {
            PartKind::Shape(shaper) => (shaper.sample)(0.0) != 0.0,
            PartKind::Constant(_) => true,
            _ => is_source(part),
        };
        let hidden = excited().filter(|part| is_custom(part.1) && !is_source(part.1));
        let sources = heard().filter(|part| is_source(part.1));
        Self {
            parts: excited().filter(|part| part.1.has_state()).map(|part| part.0).collect(),
            hidden_frames: hidden.map(|part| part.1.memory_frames()).sum(),
            is_heard: excited().next().is_some(),
            has_gates: heard().any(|part| is_gate(part.1)),
            has_offsets: heard().any(|part| has_offset(part.1)),
            source_frames: sources.map(|part| part.1.memory_frames()).max(),
        }
    }
}

impl Circuit {
    /// The circuit with only those sources that never fall silent.
    #[must_use]
    pub fn with_lasting_sources(&self) -> Self {
        let mut circuit = self.clone();
        let ending = (0..self.parts.len()).filter(|&part| falls_silent(&self.parts[part].kind));
        ending.for_each(|part| circuit.silence(part));
        circuit
    }
}

fn falls_silent(kind: &PartKind) -> bool {
    matches!(kind, PartKind::Custom(custom) if custom.falls_silent)
}

fn audible_sources(part: &Part) -> Vec<usize> {
    let mut sources: Vec<usize> = match &part.kind {
        PartKind::Weighted(_) => {
            let terms = (0..part.width).flat_map(|channel| part.terms(channel));
            terms.filter(|term| term.1 != 0.0).map(|term| term.0.part).collect()
        }
        _ => part.sources().map(|source| source.part).collect(),
    };
    sources.dedup();
    sources
}

fn reached(parts: &[Part], next: &[Vec<usize>], is_start: fn(&PartKind) -> bool) -> Vec<bool> {
    let mut reached: Vec<bool> = parts.iter().map(|part| is_start(&part.kind)).collect();
    let mut pending: Vec<usize> = (0..parts.len()).filter(|&part| reached[part]).collect();
    while let Some(part) = pending.pop() {
        let is_new = |other: &&usize| !std::mem::replace(&mut reached[**other], true);
        pending.extend(next[part].iter().filter(is_new));
    }
    reached
}
