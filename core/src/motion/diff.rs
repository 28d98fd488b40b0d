//! Compares the running program with the wanted one, part by part.

use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::ptr::fn_addr_eq;
use std::sync::Arc;

use super::timing::Timing;
use super::variant_parts;
use super::variant_state::VariantState;
use crate::Program;
use crate::circuit::{Circuit, Part, PartKind, Tunable};
use crate::compile::parts_in_loops;
use crate::reload::{all_parts, part_hash};

/// A part that can ramp from its running settings to the wanted ones.
pub(super) struct PartChange {
    pub running: usize,
    pub wanted: usize,
    pub tunable: Arc<Tunable>,
    /// Whether it has a variant already, with enough delay range.
    pub is_ready: bool,
    /// Whether it is a delay in a loop that may be getting longer. A crossfade would then play part
    /// of its line a second time, which adds energy to the loop.
    pub must_glide: bool,
    pub timing: Timing,
}

pub(super) struct ProgramDiff {
    /// Those that differ, and those that have a variant.
    pub glides: Vec<PartChange>,
    /// Whether anything else differs.
    pub needs_fade: bool,
}

impl ProgramDiff {
    pub fn new(
        running: &Program,
        variants: &BTreeMap<usize, VariantState>,
        wanted: &Program,
        timing: Timing,
    ) -> Self {
        let (old, new) = (running.circuit(), wanted.circuit());
        let needs_fade = !is_wired_alike(old, new);
        let counterparts = if needs_fade {
            all_parts(running, wanted)
        } else {
            (0..new.parts.len()).map(Some).collect()
        };
        let (was_live, is_live) = (old.live_parts(), new.live_parts());
        let in_loops = LazyCell::new(|| parts_in_loops(&new.parts));
        let mut diff = Self { glides: Vec::new(), needs_fade };
        for (after, before) in counterparts.into_iter().enumerate() {
            let Some(before) = before.filter(|&before| was_live[before] || is_live[after]) else {
                continue;
            };
            let variant = variants.get(&before);
            if variant.is_none() && is_same(running, before, wanted, after) {
                continue;
            }
            let (from, to) = (&old.parts[before], &new.parts[after]);
            let start = variant.map_or_else(
                || variant_parts::tunable(from),
                |variant| Some(variant.tunable.clone()),
            );
            let alike = start.zip(variant_parts::tunable(to)).filter(|(start, tunable)| {
                (from.width, from.rate, start.signature) == (to.width, to.rate, tunable.signature)
            });
            let Some((start, tunable)) = alike else {
                diff.needs_fade = true;
                continue;
            };
            let shortest = variant.map_or(start.fixed_times(), |variant| &variant.shortest_times);
            let must_glide = timing != Timing::Cut
                && tunable.fixed_times().iter().zip(shortest).any(|(to, from)| to > from)
                && in_loops.contains(&after);
            let is_allowed = timing.allows(&start, &tunable, old.rate, old.rate.scaled(from.rate));
            if !is_allowed && !must_glide {
                diff.needs_fade = true;
                continue;
            }
            diff.glides.push(PartChange {
                running: before,
                wanted: after,
                is_ready: was_live[before]
                    && variant.is_some_and(|variant| variant.has_range(&tunable)),
                tunable,
                must_glide,
                timing: match timing {
                    Timing::Ease { .. } if !is_allowed => Timing::Jump,
                    timing => timing,
                },
            });
        }
        diff
    }
}

/// Whether smoothing alone gets from one program to the other, with no crossfade.
pub fn can_glide(from: &Program, to: &Program) -> bool {
    !ProgramDiff::new(from, &BTreeMap::new(), to, Timing::Ease { pause_frames: 0 }).needs_fade
}

/// Whether the parts have the same indices and read the same channels.
pub(super) fn is_wired_alike(one: &Circuit, other: &Circuit) -> bool {
    let is_alike = |index: usize| {
        let (a, b) = (&one.parts[index], &other.parts[index]);
        (a.owner, a.width, a.rate) == (b.owner, b.width, b.rate)
            && (a.inputs == b.inputs
                || variant_parts::inputs(one, index) == variant_parts::inputs(other, index))
    };
    one.parts.len() == other.parts.len() && (0..one.parts.len()).all(is_alike)
}

pub(super) fn is_same(one: &Program, before: usize, other: &Program, after: usize) -> bool {
    let (a, b) = (&one.circuit().parts[before], &other.circuit().parts[after]);
    match (&a.tunable, &b.tunable, &a.kind, &b.kind) {
        (Some(a), Some(b), ..) => a.signature == b.signature && a.settings == b.settings,
        (.., PartKind::Wiring, PartKind::Wiring) => true,
        (.., PartKind::Weighted(_), PartKind::Weighted(_)) => {
            let gains = |part, channel| Part::terms(part, channel).map(|term| term.1);
            a.width == b.width && (0..a.width).all(|own| gains(a, own).eq(gains(b, own)))
        }
        (.., PartKind::Shape(a), PartKind::Shape(b)) if fn_addr_eq(a.sample, b.sample) => true,
        (.., PartKind::Combine(a), PartKind::Combine(b)) if fn_addr_eq(a.sample, b.sample) => true,
        (.., PartKind::Filter(a), PartKind::Filter(b)) => a == b,
        _ => part_hash(one, before) == part_hash(other, after),
    }
}
