//! Compares the running program with the wanted one, part by part.

use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::ptr::fn_addr_eq;
use std::sync::Arc;

use super::course::Course;
use super::stand_ins;
use super::timing::Timing;
use crate::Program;
use crate::circuit::{Circuit, Mobility, Part, PartKind};
use crate::compile::parts_in_loops;
use crate::reload::{all_parts, behaviour};

/// A part that can get from its running settings to the wanted ones by gliding.
pub(super) struct Glide {
    pub running: usize,
    pub wanted: usize,
    pub mobility: Arc<Mobility>,
    /// Whether it has a stand-in already, with enough leeway.
    pub is_ready: bool,
    /// Whether it is a delay in a loop that may be getting longer. A crossfade would then play part
    /// of its line a second time, which adds energy to the loop.
    pub must_glide: bool,
    pub timing: Timing,
}

pub(super) struct Survey {
    /// Those that differ, and those that have a stand-in.
    pub glides: Vec<Glide>,
    /// Whether anything else differs.
    pub needs_fade: bool,
}

impl Survey {
    pub fn new(
        running: &Program,
        courses: &BTreeMap<usize, Course>,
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
        let mut survey = Self { glides: Vec::new(), needs_fade };
        for (after, before) in counterparts.into_iter().enumerate() {
            let Some(before) = before.filter(|&before| was_live[before] || is_live[after]) else {
                continue;
            };
            let course = courses.get(&before);
            if course.is_none() && is_same(running, before, wanted, after) {
                continue;
            }
            let (from, to) = (&old.parts[before], &new.parts[after]);
            let start = course
                .map_or_else(|| stand_ins::mobility(from), |course| Some(course.mobility.clone()));
            let alike = start.zip(stand_ins::mobility(to)).filter(|(start, mobility)| {
                (from.width, from.rate, start.form) == (to.width, to.rate, mobility.form)
            });
            let Some((start, mobility)) = alike else {
                survey.needs_fade = true;
                continue;
            };
            let shortest = course.map_or(start.resting_times(), |course| &course.shortest_times);
            let must_glide = timing != Timing::Cut
                && mobility.resting_times().iter().zip(shortest).any(|(to, from)| to > from)
                && in_loops.contains(&after);
            let is_allowed = timing.allows(&start, &mobility, old.rate, old.rate.scaled(from.rate));
            if !is_allowed && !must_glide {
                survey.needs_fade = true;
                continue;
            }
            survey.glides.push(Glide {
                running: before,
                wanted: after,
                is_ready: was_live[before]
                    && course.is_some_and(|course| course.has_leeway(&mobility)),
                mobility,
                must_glide,
                timing: match timing {
                    Timing::Ease { .. } if !is_allowed => Timing::Jump,
                    timing => timing,
                },
            });
        }
        survey
    }
}

/// Whether a turn of a knob gets from one program to the other with no crossfade.
pub fn can_glide(from: &Program, to: &Program) -> bool {
    !Survey::new(from, &BTreeMap::new(), to, Timing::Ease { pause_frames: 0 }).needs_fade
}

/// Whether the parts have the same numbers and read the same channels.
pub(super) fn is_wired_alike(one: &Circuit, other: &Circuit) -> bool {
    let is_alike = |index: usize| {
        let (a, b) = (&one.parts[index], &other.parts[index]);
        (a.owner, a.width, a.rate) == (b.owner, b.width, b.rate)
            && (a.inputs == b.inputs
                || stand_ins::inputs(one, index) == stand_ins::inputs(other, index))
    };
    one.parts.len() == other.parts.len() && (0..one.parts.len()).all(is_alike)
}

pub(super) fn is_same(one: &Program, before: usize, other: &Program, after: usize) -> bool {
    let (a, b) = (&one.circuit().parts[before], &other.circuit().parts[after]);
    match (&a.mobility, &b.mobility, &a.kind, &b.kind) {
        (Some(a), Some(b), ..) => a.form == b.form && a.settings == b.settings,
        (.., PartKind::Wiring, PartKind::Wiring) => true,
        (.., PartKind::Weighted(_), PartKind::Weighted(_)) => {
            let gains = |part, channel| Part::terms(part, channel).map(|term| term.1);
            a.width == b.width && (0..a.width).all(|own| gains(a, own).eq(gains(b, own)))
        }
        (.., PartKind::Shape(a), PartKind::Shape(b)) if fn_addr_eq(a.sample, b.sample) => true,
        (.., PartKind::Combine(a), PartKind::Combine(b)) if fn_addr_eq(a.sample, b.sample) => true,
        (.., PartKind::Filter(a), PartKind::Filter(b)) => a == b,
        _ => behaviour(one, before) == behaviour(other, after),
    }
}
