//! Replaces fixed parts with their time-varying variants, by swaps that change no sound.

use std::cell::LazyCell;
use std::collections::BTreeMap;

use super::state::{Motion, PendingSwap, TimeVaryingScope};
use super::variant_state::VariantState;
use super::{dead_branches, variant_parts};
use crate::Program;
use crate::circuit::{DelayRange, VariantId};
use crate::compile::{delay_free_loops, parts_in_loops};
use crate::reload::Swap;
use crate::tape::ParamSet;

/// Whether a swap may start a dead branch. If that is audible at once, it needs a crossfade.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum DeadBranches {
    MayStart,
    StayDead,
}

/// A part that is to have a variant.
#[derive(Clone)]
pub(super) struct VariantRequest {
    pub running: usize,
    pub wanted: usize,
    pub range: Option<DelayRange>,
}

/// The program before some of its parts were replaced, and those parts.
pub(super) type Replaced = (Program, Vec<usize>);

impl Motion {
    /// Installs variants for the parts that `params` reach, since none can be installed during a
    /// crossfade.
    pub fn prepare_for(&mut self, params: ParamSet) -> Option<PendingSwap> {
        self.timing.is_none().then_some(())?;
        let reached = self.traced_parts.iter().filter(|traced| traced.params.intersects(params));
        let requests = reached.map(|traced| self.padded_request(traced.part)).collect();
        self.install_live_variants(requests, DeadBranches::StayDead)
            .map(|replaced| self.swap_from(replaced))
    }

    /// Runs muted branches from the start, so that their delay lines are full when an envelope
    /// unmutes them.
    pub fn run_muted_branches(&mut self) -> Option<PendingSwap> {
        let muting = dead_branches::muting(self.sent.circuit());
        let requests = muting.into_iter().map(|part| self.padded_request(part)).collect();
        self.install_live_variants(requests, DeadBranches::MayStart)
            .map(|replaced| self.swap_from(replaced))
    }

    /// Installs the variants that the [`TimeVaryingScope`] asks for.
    pub(super) fn install_scope(&mut self) -> Option<Replaced> {
        self.is_ready = true;
        let (circuit, mut requests) = (self.wanted.circuit(), Vec::new());
        if !matches!(self.time_varying, TimeVaryingScope::None) {
            let muting = dead_branches::muting(circuit).into_iter();
            let traced = muting.filter(|&part| circuit.parts[part].traced.is_some());
            requests.extend(traced.map(|part| self.padded_request(part)));
        }
        if let TimeVaryingScope::Params(ranges) = &self.time_varying {
            let params = ranges.iter().fold(ParamSet::NONE, |all, range| all | range.input.param);
            for traced in self.traced_parts.iter().filter(|traced| traced.params.intersects(params))
            {
                let (part, range) = (traced.part, traced.range(&self.wanted, ranges));
                requests.push(VariantRequest { running: part, wanted: part, range });
            }
        }
        self.install_live_variants(requests, DeadBranches::MayStart)
    }

    /// Meets all `requests`, unless that would close a loop with no delay.
    pub(super) fn install_variants(
        &mut self,
        requests: Vec<VariantRequest>,
        dead: DeadBranches,
    ) -> Option<Replaced> {
        let (circuit, mut changes) = (self.sent.circuit(), BTreeMap::new());
        let in_loops = LazyCell::new(|| {
            parts_in_loops(&variant_parts::fully_wired(self.wanted.circuit()).parts)
        });
        for VariantRequest { running, wanted, range } in requests {
            let mut variant = match self.variants.get(&running) {
                Some(variant) => variant.clone(),
                None => {
                    self.serial += 1;
                    VariantState::new(
                        VariantId(self.serial),
                        variant_parts::tunable(&circuit.parts[running])?,
                    )
                }
            };
            let least =
                || variant.tunable.tap_settings().map(|tap| DelayRange::minimal(tap.numbers()));
            let own = variant.range.take().or_else(least);
            let range = own.into_iter().chain(range).reduce(DelayRange::union);
            variant.range = range.map(|range| range.placed(in_loops.contains(&wanted)));
            let range = variant.range.clone();
            let time_varying_part = variant_parts::time_varying_part(
                circuit,
                running,
                &variant.tunable,
                variant.id,
                range,
            );
            changes.insert(running, (time_varying_part, variant));
        }
        let mut smoothed = (!changes.is_empty()).then(|| self.sent.clone())?;
        changes.iter().for_each(|(&index, (part, _))| smoothed.parts_mut()[index] = part.clone());
        let live = smoothed.circuit().live_parts();
        if !delay_free_loops(&smoothed.circuit().parts).is_empty()
            || changes.keys().any(|&part| !live[part])
            || (dead == DeadBranches::StayDead
                && dead_branches::revives(circuit, smoothed.circuit()))
        {
            return None;
        }
        let parts = changes.keys().copied().collect();
        self.variants.extend(changes.into_iter().map(|(index, (_, variant))| (index, variant)));
        self.is_settled = false;
        Some((std::mem::replace(&mut self.sent, smoothed), parts))
    }

    pub(super) fn swap_from(&self, (before, parts): Replaced) -> PendingSwap {
        let is_replaced = |part| parts.binary_search(&part).is_ok();
        let (old, new) = (before.circuit(), self.sent.circuit());
        (Swap::seamless(old, new, is_replaced, self.instructions), None)
    }

    /// The same for the live parts whose requests are not met yet. A matrix that would close a loop
    /// with no delay is left out.
    fn install_live_variants(
        &mut self,
        mut requests: Vec<VariantRequest>,
        dead: DeadBranches,
    ) -> Option<Replaced> {
        let is_met = |request: &VariantRequest| {
            let has = self.variants.get(&request.running).map(|variant| &variant.range);
            has.is_some_and(|has| match (has, &request.range) {
                (Some(has), Some(needed)) => has.clone().union(needed.clone()) == *has,
                _ => true,
            })
        };
        requests.retain(|request| !is_met(request));
        for may_rewire in [true, false] {
            let (circuit, mut rewired) = (self.sent.circuit(), self.sent.circuit().clone());
            let inputs = |request: &VariantRequest| variant_parts::inputs(circuit, request.running);
            requests.retain(|request| {
                may_rewire || inputs(request) == circuit.parts[request.running].inputs
            });
            requests
                .iter()
                .for_each(|request| rewired.parts[request.running].inputs = inputs(request));
            let live = rewired.live_parts();
            let heard = requests.iter().filter(|request| live[request.running]).cloned().collect();
            if let Some(replaced) = self.install_variants(heard, dead) {
                return Some(replaced);
            }
        }
        None
    }

    fn padded_request(&self, part: usize) -> VariantRequest {
        let tunable = self.wanted.circuit().parts[part].tunable.as_deref();
        VariantRequest {
            running: part,
            wanted: part,
            range: tunable.and_then(DelayRange::with_headroom),
        }
    }
}
