//! Pairs the parts of matched nodes, so that their state can be transferred.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::fade::FADE_S;
use super::matching::{self, Matches};
use crate::Program;
use crate::circuit::{Delay, Filter, Part, PartKind, ReadMode, Section};
use crate::data::fingerprint;
use crate::signal::Signal;

/// The old part whose state a new one gets.
#[derive(Clone, Copy, Debug)]
pub(super) struct Counterpart {
    pub part: usize,
    /// Whether the two do the same, so that one can serve for both.
    pub is_same: bool,
}

pub(super) fn parts(old: &Program, new: &Program, matches: &Matches) -> Vec<Option<Counterpart>> {
    let shape = |program: &Program, index: usize| {
        let part = &program.circuit().parts[index];
        (part.fixed_kind(), part.rate, program.circuit().input_rate(part))
    };
    let old_parts = stateful_parts(old);
    let mut counterparts = vec![None; new.circuit().parts.len()];
    for (node, parts) in stateful_parts(new) {
        let before = matches[node.index()].and_then(|node| old_parts.get(&node));
        for (&part, index) in before.into_iter().flatten().zip(parts) {
            if shape(old, part) == shape(new, index) && !should_reset(old, part, new, index) {
                let is_same = part_hash(old, part) == part_hash(new, index);
                counterparts[index] = Some(Counterpart { part, is_same });
            }
        }
    }
    let glide = |(index, part): (usize, &Part)| Some((part.time_varying?.id, index));
    let live = old.circuit().live_parts();
    let heard = old.circuit().parts.iter().enumerate().filter(|part| live[part.0]);
    let smoothed: HashMap<_, _> = heard.filter_map(glide).collect();
    for (id, index) in new.circuit().parts.iter().enumerate().filter_map(glide) {
        counterparts[index] = smoothed.get(&id).map(|&part| Counterpart { part, is_same: true });
    }
    counterparts
}

/// The old part for each new one, with state or not, where their nodes are made of as many.
pub(crate) fn all_parts(old: &Program, new: &Program) -> Vec<Option<usize>> {
    let (matches, old_parts) =
        (matching::nodes(old.graph(), new.graph()), owned_parts(old, |_| true));
    let mut counterparts = vec![None; new.circuit().parts.len()];
    for (node, parts) in owned_parts(new, |_| true) {
        let before = matches[node.index()].and_then(|node| old_parts.get(&node));
        for (&part, &index) in
            before.filter(|before| before.len() == parts.len()).into_iter().flatten().zip(&parts)
        {
            counterparts[index] = Some(part);
        }
    }
    counterparts
}

/// A section that jumps far would ring with the old one's state. That is worth it only for a
/// resonator, whose state is a tail.
fn should_reset(old: &Program, before: usize, new: &Program, after: usize) -> bool {
    let (before, after) = (&old.circuit().parts[before], &new.circuit().parts[after]);
    let (PartKind::Filter(Filter::Biquad(from)), PartKind::Filter(Filter::Biquad(to))) =
        (&before.kind, &after.kind)
    else {
        return false;
    };
    // 1 + a1 + a2 grows as the square of the poles' frequency, and a2 is their squared radius.
    let stiffness = |section: &Section| 1.0 + section.a[0] + section.a[1];
    let jumps = |(from, to)| !(0.5..=2.0).contains(&(stiffness(to) / stiffness(from)));
    let fade_samples = FADE_S * old.circuit().rate.scaled(before.rate).hertz();
    from.iter().zip(to).any(jumps)
        && from.iter().all(|section| section.a[1].abs().powf(fade_samples) < 0.1)
}

/// A variant of a sum has no state but its smoothers, which are matched by its id.
fn stateful_parts(program: &Program) -> HashMap<Signal, Vec<usize>> {
    let (parts, live) = (&program.circuit().parts, program.circuit().live_parts());
    let has_state =
        |part: &Part| part.time_varying.map_or(part.has_state(), |fixed| fixed.has_state);
    owned_parts(program, |index| live[index] && has_state(&parts[index]))
}

fn owned_parts(
    program: &Program,
    is_wanted: impl Fn(usize) -> bool,
) -> HashMap<Signal, Vec<usize>> {
    let mut owned = HashMap::<_, Vec<_>>::new();
    for (index, part) in program.circuit().parts.iter().enumerate().filter(|part| is_wanted(part.0))
    {
        owned.entry(part.owner).or_default().push(index);
    }
    owned
}

/// A hash of what a part does to its inputs. One that brings its own code is known by its node.
pub(crate) fn part_hash(program: &Program, index: usize) -> u64 {
    let (parts, mut hasher) = (&program.circuit().parts, DefaultHasher::new());
    let part = &parts[index];
    if let Some(fixed) = part.time_varying {
        return fingerprint(&fixed.id);
    }
    (std::mem::discriminant(&part.kind), part.width, part.rate).hash(&mut hasher);
    part.inputs.iter().for_each(|wire| wire.len().hash(&mut hasher));
    let single = |number: f64| f64::from(number as f32);
    let mut numbers =
        |numbers: &[f64]| numbers.iter().for_each(|number| hasher.write_u64(number.to_bits()));
    match &part.kind {
        PartKind::Input(first) | PartKind::Output(first) => numbers(&[*first as f64]),
        PartKind::Wiring | PartKind::Multiply | PartKind::Divide => {}
        PartKind::Constant(levels) => levels.iter().for_each(|&level| numbers(&[single(level)])),
        PartKind::Weighted(rows) | PartKind::Fused(rows) => {
            rows.iter().flatten().for_each(|&gain| numbers(&[single(gain)]))
        }
        PartKind::Matrix(matrix) => matrix.rows().iter().for_each(|row| numbers(row)),
        PartKind::Filter(Filter::OnePole(poles) | Filter::Pole(poles)) => numbers(poles),
        PartKind::Filter(Filter::Biquad(sections)) => {
            sections.iter().for_each(|section| {
                [&section.b[..], &section.a].into_iter().for_each(&mut numbers)
            });
        }
        PartKind::Delay(delay) if matches!(delay.read_mode, ReadMode::Whole) => {
            delay.longest.hash(&mut hasher)
        }
        PartKind::Delay(_) | PartKind::Shape(_) | PartKind::Combine(_) | PartKind::Custom(_) => {
            let earlier = parts[..index].iter().rev().take_while(|other| other.owner == part.owner);
            (program.graph().operation(part.owner), earlier.count()).hash(&mut hasher);
            if let PartKind::Delay(Delay { read_mode: ReadMode::Tapped(tap), .. }) = &part.kind {
                tap.signature.hash(&mut hasher);
            }
        }
    }
    hasher.finish()
}
