//! Packs independent narrow cascades into the SIMD lanes of one step. A recursion takes as long for
//! one channel as for a vector of them, so eight combs that are written one by one cost no more
//! than a list of eight.

use foldhash::HashMap;

use super::Step;
use super::step::Cascade;
use crate::circuit::{Channel, Circuit, PartKind};
use crate::contract::LANES;

/// Steps are reordered among this many cascades at most, since that keeps more buffers in use.
const NEIGHBOURS: usize = 48;

struct Packer<'a> {
    circuit: &'a mut Circuit,
    cascades: &'a mut HashMap<usize, Cascade>,
    /// Where the first channel of each merged part has gone.
    moved: HashMap<usize, Channel>,
}

pub(super) fn pack(
    circuit: &mut Circuit,
    cascades: &mut HashMap<usize, Cascade>,
    steps: &[Step],
) -> Vec<Step> {
    let mut packer = Packer { circuit, cascades, moved: HashMap::default() };
    let (packed, Packer { circuit, moved, .. }) = (packer.body(steps), packer);
    for source in circuit.parts.iter_mut().flat_map(|part| &mut part.inputs).flatten() {
        if let Some(first) = moved.get(&source.part) {
            *source = Channel { part: first.part, index: first.index + source.index };
        }
    }
    packed
}

impl Packer<'_> {
    fn body(&mut self, mut steps: &[Step]) -> Vec<Step> {
        let mut packed = Vec::new();
        while let Some(&first) = steps.first() {
            let mut taken = first.body_length() + 1;
            match first {
                Step::Chunked { chunk_ticks, .. } => {
                    let body = self.body(&steps[1..taken]);
                    packed.push(Step::Chunked { steps: body.len(), chunk_ticks });
                    packed.extend(body);
                }
                Step::PerSample { .. } => packed.extend(&steps[..taken]),
                Step::Run(_) | Step::Write(_) => {
                    let mut seen = 0;
                    let is_near = |&&step: &&Step| {
                        seen += usize::from(self.narrow(step).is_some());
                        step.body_length() == 0 && seen <= NEIGHBOURS
                    };
                    taken = steps.iter().take_while(is_near).count();
                    packed.extend(self.run(&steps[..taken]));
                }
            }
            steps = &steps[taken..];
        }
        packed
    }

    /// Steps with no loop among them.
    fn run(&mut self, steps: &[Step]) -> Vec<Step> {
        // A step's depth is the most narrow cascades on any path to it.
        let (mut after, mut written, mut ranked) =
            (HashMap::default(), HashMap::default(), Vec::new());
        for &step in steps {
            let sources = step.reads(self.circuit).filter_map(|source| after.get(&source.part));
            let mut depth: usize = sources.copied().max().unwrap_or(0);
            let is_narrow = self.narrow(step).is_some();
            match step {
                Step::Write(part) => _ = written.insert(part, depth),
                Step::Run(part) => {
                    depth = depth.max(written.get(&part).copied().unwrap_or(0));
                    after.insert(part, depth + usize::from(is_narrow));
                }
                Step::Chunked { .. } | Step::PerSample { .. } => {}
            }
            ranked.push(((depth, is_narrow), step));
        }
        ranked.sort_by_key(|entry| entry.0);

        let mut packed = Vec::new();
        for rank in ranked.chunk_by(|one, other| one.0 == other.0) {
            let mut leads: Vec<usize> = Vec::new();
            for &(_, step) in rank {
                let part = self.narrow(step);
                match part.and_then(|part| {
                    Some((*leads.iter().find(|&&lead| self.fits(lead, part))?, part))
                }) {
                    Some((lead, part)) => self.merge(lead, part),
                    None => {
                        leads.extend(part);
                        packed.push(step);
                    }
                }
            }
        }
        if packed.len() < steps.len() { packed } else { steps.to_vec() }
    }

    fn narrow(&self, step: Step) -> Option<usize> {
        let Step::Run(part) = step else { return None };
        (self.cascades.contains_key(&part) && self.circuit.parts[part].width < LANES)
            .then_some(part)
    }

    fn fits(&self, lead: usize, other: usize) -> bool {
        let parts = &self.circuit.parts;
        let orders = |last: usize| {
            self.cascades[&last][0].iter().map(|&stage| match &parts[stage].kind {
                PartKind::Filter(filter) => Some((Some(filter.order()), None)),
                // A variant's `memory_samples` tells its order.
                PartKind::Custom(smoothed) => Some((None, smoothed.memory_samples)),
                _ => None,
            })
        };
        parts[lead].rate == parts[other].rate
            && parts[lead].width + parts[other].width <= LANES
            && orders(lead).eq(orders(other))
    }

    fn merge(&mut self, lead: usize, other: usize) {
        let (parts, chains) =
            (&mut self.circuit.parts, self.cascades.remove(&other).unwrap_or_default());
        self.moved.insert(other, Channel { part: lead, index: parts[lead].width });
        let inputs = parts[other].inputs[0].clone();
        parts[lead].width += inputs.len();
        parts[lead].inputs[0].extend(inputs);
        self.cascades.entry(lead).or_default().extend(chains);
    }
}
