//! Puts stand-ins in the place of resting parts, by swaps that change no sound.

use std::cell::LazyCell;
use std::collections::BTreeMap;

use super::course::Course;
use super::state::{Handover, Motion, TimeVaryingScope};
use super::{sleepers, stand_ins};
use crate::Program;
use crate::circuit::{GlideId, Leeway};
use crate::compile::{instant_cycles, parts_in_loops};
use crate::reload::Swap;
use crate::tape::ParamSet;

/// Whether a swap may start a part with state. If that is heard at once, it takes a fade.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Waking {
    Allowed,
    Refused,
}

/// A part that is to have a stand-in.
#[derive(Clone)]
pub(super) struct Need {
    pub running: usize,
    pub wanted: usize,
    pub leeway: Option<Leeway>,
}

/// The program before some of its parts were replaced, and those parts.
pub(super) type Replaced = (Program, Vec<usize>);

impl Motion {
    /// Gives stand-ins to the parts that `params` are going to move, since none can be given
    /// during a fade.
    pub fn anticipate(&mut self, params: ParamSet) -> Option<Handover> {
        self.timing.is_none().then_some(())?;
        let reached = self.targets.iter().filter(|target| target.params.intersects(params));
        let needs = reached.map(|target| self.ample_need(target.part)).collect();
        self.mobilise_live(needs, Waking::Refused).map(|replaced| self.swap_from(replaced))
    }

    /// Runs muted branches from the start, so that their delay lines are full when an envelope
    /// unmutes them.
    pub fn wake(&mut self) -> Option<Handover> {
        let hiding = sleepers::hiding(self.sent.circuit());
        let needs = hiding.into_iter().map(|part| self.ample_need(part)).collect();
        self.mobilise_live(needs, Waking::Allowed).map(|replaced| self.swap_from(replaced))
    }

    /// Gives the stand-ins that its readiness asks for.
    pub(super) fn get_ready(&mut self) -> Option<Replaced> {
        self.is_ready = true;
        let (circuit, mut needs) = (self.wanted.circuit(), Vec::new());
        if !matches!(self.time_varying, TimeVaryingScope::None) {
            let hiding = sleepers::hiding(circuit).into_iter();
            let traced = hiding.filter(|&part| circuit.parts[part].traced.is_some());
            needs.extend(traced.map(|part| self.ample_need(part)));
        }
        if let TimeVaryingScope::Params(ranges) = &self.time_varying {
            let params = ranges.iter().fold(ParamSet::NONE, |all, range| all | range.input.param);
            for target in self.targets.iter().filter(|target| target.params.intersects(params)) {
                let (part, leeway) = (target.part, target.leeway(&self.wanted, ranges));
                needs.push(Need { running: part, wanted: part, leeway });
            }
        }
        self.mobilise_live(needs, Waking::Allowed)
    }

    /// Meets all `needs`, unless that would close a loop with no delay.
    pub(super) fn mobilise(&mut self, needs: Vec<Need>, waking: Waking) -> Option<Replaced> {
        let (circuit, mut changes) = (self.sent.circuit(), BTreeMap::new());
        let in_loops =
            LazyCell::new(|| parts_in_loops(&stand_ins::fully_wired(self.wanted.circuit()).parts));
        for Need { running, wanted, leeway } in needs {
            let mut course = match self.courses.get(&running) {
                Some(course) => course.clone(),
                None => {
                    self.serial += 1;
                    Course::new(GlideId(self.serial), stand_ins::mobility(&circuit.parts[running])?)
                }
            };
            let least = || course.mobility.tap_settings().map(|tap| Leeway::least(tap.numbers()));
            let own = course.leeway.take().or_else(least);
            let leeway = own.into_iter().chain(leeway).reduce(Leeway::joined);
            course.leeway = leeway.map(|leeway| leeway.placed(in_loops.contains(&wanted)));
            let leeway = course.leeway.clone();
            let stand_in =
                stand_ins::stand_in(circuit, running, &course.mobility, course.id, leeway);
            changes.insert(running, (stand_in, course));
        }
        let mut gliding = (!changes.is_empty()).then(|| self.sent.clone())?;
        changes.iter().for_each(|(&index, (part, _))| gliding.parts_mut()[index] = part.clone());
        let live = gliding.circuit().live_parts();
        if !instant_cycles(&gliding.circuit().parts).is_empty()
            || changes.keys().any(|&part| !live[part])
            || (waking == Waking::Refused && sleepers::wakes(circuit, gliding.circuit()))
        {
            return None;
        }
        let parts = changes.keys().copied().collect();
        self.courses.extend(changes.into_iter().map(|(index, (_, course))| (index, course)));
        self.is_settled = false;
        Some((std::mem::replace(&mut self.sent, gliding), parts))
    }

    pub(super) fn swap_from(&self, (before, parts): Replaced) -> Handover {
        let is_replaced = |part| parts.binary_search(&part).is_ok();
        let (old, new) = (before.circuit(), self.sent.circuit());
        (Swap::seamless(old, new, is_replaced, self.instructions), None)
    }

    /// For those of `needs` that are not met and can be heard. A matrix that would close a loop
    /// with no delay is left out.
    fn mobilise_live(&mut self, mut needs: Vec<Need>, waking: Waking) -> Option<Replaced> {
        let is_met = |need: &Need| {
            let has = self.courses.get(&need.running).map(|course| &course.leeway);
            has.is_some_and(|has| match (has, &need.leeway) {
                (Some(has), Some(needed)) => has.clone().joined(needed.clone()) == *has,
                _ => true,
            })
        };
        needs.retain(|need| !is_met(need));
        for may_rewire in [true, false] {
            let (circuit, mut rewired) = (self.sent.circuit(), self.sent.circuit().clone());
            let inputs = |need: &Need| stand_ins::inputs(circuit, need.running);
            needs.retain(|need| may_rewire || inputs(need) == circuit.parts[need.running].inputs);
            needs.iter().for_each(|need| rewired.parts[need.running].inputs = inputs(need));
            let live = rewired.live_parts();
            let heard = needs.iter().filter(|need| live[need.running]).cloned().collect();
            if let Some(replaced) = self.mobilise(heard, waking) {
                return Some(replaced);
            }
        }
        None
    }

    fn ample_need(&self, part: usize) -> Need {
        let mobility = self.wanted.circuit().parts[part].mobility.as_deref();
        Need { running: part, wanted: part, leeway: mobility.and_then(Leeway::ample) }
    }
}
