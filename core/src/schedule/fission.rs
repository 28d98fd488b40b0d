//! Loop fission: splits a bank of independent feedback loops in two, so that only the channels with
//! a short line run sample by sample. It changes no bit.

use std::borrow::Cow;
use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use petgraph::unionfind::UnionFind;

use super::loops::MIN_CHUNK;
use crate::circuit::{Channel, Circuit, Part, PartKind};
use crate::compile::loops;

/// Fewer lines than this cost less beside the short loops than in a loop of their own.
const MIN_LINES: usize = 12;
/// A longer line counts twice, since a per-sample kernel stores its samples one by one.
const LONG_LINE: usize = 64;

/// The channels that a new part computes in place of `part`.
#[derive(Clone, Debug)]
pub(crate) struct Slice {
    pub part: usize,
    pub channels: Vec<usize>,
}

impl Slice {
    /// Each channel of the new part `own`, with the one that it replaces.
    pub fn replacements(&self, own: usize) -> impl Iterator<Item = (Channel, Channel)> {
        self.channels.iter().enumerate().map(move |(index, &old)| {
            (Channel { part: own, index }, Channel { part: self.part, index: old })
        })
    }
}

/// Returns what each new part is a slice of. The parts that are sliced stay, and are dead.
pub(super) fn split_banks(circuit: &mut Cow<'_, Circuit>) -> BTreeMap<usize, Slice> {
    let (parts, was_live) = (&circuit.parts, circuit.live_parts());
    let banks = loops(parts).into_iter().filter(|members| was_live[members[0]]);
    let slices = banks.flat_map(|members| slices(parts, &members));
    let slices: BTreeMap<usize, Slice> = (parts.len()..).zip(slices).collect();
    if slices.is_empty() {
        return slices;
    }
    let split = with_slices(circuit, &slices);
    // A reload expects the state even of channels that nothing reads.
    let sliced: HashSet<usize> = slices.values().map(|slice| slice.part).collect();
    let is_expected = |part| !sliced.contains(&part) && was_live.get(part) != Some(&false);
    let loses_state = |(part, is_live): (usize, bool)| {
        !is_live && split.parts[part].has_state() && is_expected(part)
    };
    if split.live_parts().into_iter().enumerate().any(loses_state) {
        return BTreeMap::new();
    }
    *circuit = Cow::Owned(split);
    slices
}

fn with_slices(circuit: &Circuit, slices: &BTreeMap<usize, Slice>) -> Circuit {
    let (mut split, mut moved) = (circuit.clone(), HashMap::default());
    for (&own, slice) in slices {
        let part = circuit.parts[slice.part].slice(&slice.channels);
        split.parts.push(part.expect("any other part lies within one component"));
        moved.extend(slice.replacements(own).map(|(new, old)| (old, new)));
    }
    for source in split.parts.iter_mut().flat_map(|part| &mut part.inputs).flatten() {
        *source = moved.get(source).copied().unwrap_or(*source);
    }
    split
}

/// Two for each of a loop's `members` that has channels both with and without a short line.
fn slices(parts: &[Part], members: &[usize]) -> Vec<Slice> {
    let mut lines = Vec::new();
    for &part in members {
        if let PartKind::Delay(delay) = &parts[part].kind {
            let line = |index| (Channel { part, index }, delay.lookahead_of(index));
            lines.extend((0..parts[part].width).map(line));
        }
    }
    let (short, others): (Vec<_>, Vec<_>) = lines.into_iter().partition(|line| line.1 < MIN_CHUNK);
    if short.is_empty() || others.is_empty() {
        return Vec::new();
    }
    let component = components(parts, members);
    let short: HashSet<usize> = short.iter().map(|line| component[&line.0]).collect();
    let is_short = |channel: Channel| short.contains(&component[&channel]);
    let freed = others.iter().filter(|line| !is_short(line.0));
    if freed.map(|line| 1 + usize::from(line.1 > LONG_LINE)).sum::<usize>() < MIN_LINES {
        return Vec::new();
    }
    let halves = |&part: &usize| {
        let (short, long): (Vec<usize>, Vec<usize>) =
            (0..parts[part].width).partition(|&index| is_short(Channel { part, index }));
        let is_mixed = !short.is_empty() && !long.is_empty();
        is_mixed.then(|| [short, long].map(|channels| Slice { part, channels }))
    };
    members.iter().filter_map(halves).flatten().collect()
}

/// The connected component of each channel of `members`.
fn components(parts: &[Part], members: &[usize]) -> HashMap<Channel, usize> {
    let channels = |&part: &usize| (0..parts[part].width).map(move |index| Channel { part, index });
    let mut numbers: HashMap<Channel, usize> = members.iter().flat_map(channels).zip(0..).collect();
    let mut sets = UnionFind::new(numbers.len());
    for channel in members.iter().flat_map(channels) {
        let part = &parts[channel.part];
        let joined: Vec<Channel> = match part.slice(&[channel.index]) {
            Some(own) => own.sources().collect(),
            None if channel.index == 0 => part.sources().collect(),
            None => vec![Channel { index: 0, ..channel }],
        };
        for &other in joined.iter().filter_map(|other| numbers.get(other)) {
            sets.union(numbers[&channel], other);
        }
    }
    numbers.values_mut().for_each(|number| *number = sets.find_mut(*number));
    numbers
}
