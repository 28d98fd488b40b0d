//! The circuit that runs during a crossfade: the new and the old one, joined where there is state.
//!
//! Every new part with state, and every output, gets an input that fades from what its counterpart
//! had to what it should have. So nothing that is stored or heard has a step in it, whatever the
//! edit, and no node needs code for that. A part that has not changed serves both circuits.

use std::collections::HashMap;

use super::fade::{self, FADE_S};
use super::pairing::{Counterpart, part_hash};
use crate::Program;
use crate::circuit::{Channel, Circuit, Part, PartKind, Wire};
use crate::compile::delay_free_loops;
use crate::data::fingerprint;
use crate::engine::{Transfer, TransferMode};
use crate::rate::RateRatio;

/// A new part's input fades in fast, or one inserted in series would leave a dip in the main fade.
const FADE_IN_S: f64 = 0.008;

pub(super) struct Transition {
    /// The new circuit's parts keep their numbers. The old one's follow, and then the fades.
    pub circuit: Circuit,
    pub transfers: Vec<Transfer>,
}

impl Transition {
    /// `None` if the two programs compute the same samples.
    pub fn new(
        old: &Program,
        new: &Program,
        mut counterparts: Vec<Option<Counterpart>>,
    ) -> Option<Self> {
        loop {
            let mut merged = MergedCircuit::new(old, new, &counterparts);
            if !merged.add_fades(&counterparts)
                && counterparts.iter().flatten().all(|found| found.is_same)
            {
                return None;
            }
            // Two filters that trade places would each need the other's present sample.
            let cycles = delay_free_loops(&merged.circuit.parts);
            if cycles.is_empty() {
                let transfers = merged.transfers(&counterparts);
                return Some(Self { transfers, circuit: merged.circuit });
            }
            for part in cycles.into_iter().flatten() {
                if let Some(Some(counterpart)) = counterparts.get_mut(part) {
                    counterpart.is_same = false;
                }
            }
        }
    }
}

struct MergedCircuit<'a> {
    old: &'a Program,
    new: &'a Program,
    circuit: Circuit,
    /// The index of each old part in the merged circuit.
    places: Vec<usize>,
    /// For each part, a hash that is equal for parts that give the same samples.
    identities: Vec<Option<u64>>,
    /// The weight that all fades of one rate and length share.
    weights: HashMap<(RateRatio, usize), Wire>,
}

impl<'a> MergedCircuit<'a> {
    fn new(old: &'a Program, new: &'a Program, counterparts: &[Option<Counterpart>]) -> Self {
        let mut circuit = new.circuit().clone();
        let mut places: Vec<usize> =
            (circuit.parts.len()..).take(old.circuit().parts.len()).collect();
        for (part, counterpart) in counterparts.iter().enumerate() {
            if let Some(shared) = counterpart.filter(|counterpart| counterpart.is_same) {
                places[shared.part] = part;
            }
        }
        for part in &old.circuit().parts {
            let mut part = part.clone();
            for channel in part.inputs.iter_mut().flatten() {
                channel.part = places[channel.part];
            }
            if let PartKind::Output(_) = part.kind {
                part.kind = PartKind::Wiring;
            }
            circuit.parts.push(part);
        }
        let identities = vec![None; circuit.parts.len()];
        Self { old, new, identities, circuit, places, weights: HashMap::new() }
    }

    /// Returns whether any input needed one.
    fn add_fades(&mut self, counterparts: &[Option<Counterpart>]) -> bool {
        let (new, unfaded_parts) = (self.new.circuit(), self.circuit.parts.len());
        let old_outputs: Vec<Channel> = (self.old.circuit().output_sources().into_iter())
            .map(|(channel, _)| Channel { part: self.places[channel.part], ..channel })
            .collect();
        let mut has_new_source = false;
        for (index, is_live) in new.live_parts().into_iter().enumerate() {
            let part = &new.parts[index];
            let (before, seconds) = match (&part.kind, counterparts[index]) {
                (&PartKind::Output(first), _) => {
                    (vec![old_outputs[first..][..part.width].to_vec()], FADE_S)
                }
                (_, Some(counterpart)) => {
                    (self.circuit.parts[new.parts.len() + counterpart.part].inputs.clone(), FADE_S)
                }
                _ if is_live && part.has_state() => (Vec::new(), FADE_IN_S),
                _ => continue,
            };
            has_new_source |= part.inputs.is_empty() && counterparts[index].is_none();
            for (position, after) in part.inputs.iter().enumerate() {
                let before = before
                    .get(position)
                    .map_or(&[][..], |wire| &wire[..wire.len().min(after.len())]);
                if before.len() < after.len()
                    || before.iter().zip(after).any(|(&a, &b)| self.identity(a) != self.identity(b))
                {
                    self.circuit.parts[index].inputs[position] =
                        self.fade(part, before, after, seconds).0;
                }
            }
        }
        has_new_source || self.circuit.parts.len() > unfaded_parts
    }

    fn fade(&mut self, reader: &Part, before: &[Channel], after: &[Channel], seconds: f64) -> Wire {
        let rate = self.circuit.parts[after[0].part].rate;
        let samples = (seconds * self.circuit.rate.scaled(rate).hertz()) as usize;
        let mut add = |custom, inputs, width| {
            let parts = &mut self.circuit.parts;
            parts.push(Part::new(PartKind::Custom(custom), inputs, width, rate, reader.owner));
            Wire::of_part(parts.len() - 1, width)
        };
        let weight = self.weights.entry((rate, samples));
        let weight = weight.or_insert_with(|| add(fade::weight(samples), Vec::new(), 1));
        let inputs = vec![weight.0.clone(), after.to_vec(), before.to_vec()];
        add(fade::crossfade(after.len()), inputs, after.len())
    }

    /// A part with state is only ever itself, which also ends every loop.
    fn identity(&mut self, channel: Channel) -> (Option<u64>, usize) {
        let (mut pending, new_parts) = (vec![channel.part], self.new.circuit().parts.len());
        while let Some(&index) = pending.last() {
            let part = &self.circuit.parts[index];
            let unknown = pending.len();
            if self.identities[index].is_none() && !part.has_state() {
                let sources = part.sources().map(|source| source.part);
                pending.extend(sources.filter(|&source| self.identities[source].is_none()));
            }
            if pending.len() > unknown {
                continue;
            }
            pending.pop();
            self.identities[index] = self.identities[index].or_else(|| {
                if part.has_state() {
                    return Some(index as u64);
                }
                let own = match index.checked_sub(new_parts) {
                    Some(old_index) => part_hash(self.old, old_index),
                    None => part_hash(self.new, index),
                };
                Some(part.sources().fold(own, |hash, source| {
                    fingerprint(&(hash, self.identities[source.part], source.index))
                }))
            });
        }
        (self.identities[channel.part], channel.index)
    }

    /// Copies come first, since they read state that is then moved.
    fn transfers(&self, counterparts: &[Option<Counterpart>]) -> Vec<Transfer> {
        let copies = counterparts.iter().enumerate().filter_map(|(to, counterpart)| {
            let from = counterpart.filter(|counterpart| !counterpart.is_same)?.part;
            Some(Transfer { from, to, mode: TransferMode::Copy })
        });
        let stateful =
            self.old.circuit().parts.iter().enumerate().filter(|(_, part)| part.has_state());
        let moved = |(from, _)| Transfer { from, to: self.places[from], mode: TransferMode::Move };
        copies.chain(stateful.map(moved)).collect()
    }
}
