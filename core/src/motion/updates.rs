//! Turns the settings from a replay into ramps, with no compilation.

use std::cell::LazyCell;
use std::sync::Arc;

use super::state::Motion;
use super::timing::Timing;
use crate::circuit::Tunable;
use crate::engine::ParamEvent;
use crate::tape::{ParamSet, Replay};

/// New settings for installed variants, by the indices of their parts.
pub struct SettingsUpdate(Vec<(usize, Arc<Tunable>)>);

impl SettingsUpdate {
    /// This, and then `later`.
    pub fn extend(&mut self, later: Self) {
        self.0.retain(|(part, _)| later.0.binary_search_by_key(part, |other| other.0).is_err());
        self.0.extend(later.0);
    }
}

impl Motion {
    /// What the change of `params` in `replay` does to the parts. `None` if that needs a
    /// compilation, because a live part has no variant yet or too little delay range.
    pub fn settings_update(&self, replay: &Replay, params: ParamSet) -> Option<SettingsUpdate> {
        self.can_replay(replay).then_some(())?;
        let (live, mut parts) = (LazyCell::new(|| self.sent.circuit().live_parts()), Vec::new());
        for traced in self.traced_parts.iter().filter(|traced| traced.params.intersects(params)) {
            let Some(variant) = self.variants.get(&traced.part) else {
                let is_same = traced.values(replay).eq(traced.numbers.iter().map(|x| x.value()));
                (is_same || !live[traced.part]).then_some(())?;
                continue;
            };
            let tunable = variant.tunable.with_numbers(traced.values(replay).collect());
            variant.has_range(&tunable).then_some(())?;
            parts.push((traced.part, tunable.into()));
        }
        Some(SettingsUpdate(parts))
    }

    /// Whether [`Self::apply_update`] can do that at `now`. A delay that would have to jump cannot.
    pub fn can_apply_update(
        &self,
        SettingsUpdate(parts): &SettingsUpdate,
        timing: Timing,
        now: u64,
    ) -> bool {
        let circuit = self.sent.circuit();
        let allows = |(part, to): &(usize, Arc<Tunable>)| {
            let own_rate = || circuit.rate.scaled(circuit.parts[*part].rate);
            let from = &self.variants[part].tunable;
            from.times() == 0 || timing.starting_at(now).allows(from, to, circuit.rate, own_rate())
        };
        matches!(timing, Timing::Ease { .. } | Timing::Line { .. })
            && self.timing.is_none()
            && !self.is_silenced
            && parts.iter().all(|(part, _)| self.variants.contains_key(part))
            && parts.iter().all(allows)
    }

    pub fn apply_update(
        &mut self,
        SettingsUpdate(parts): SettingsUpdate,
        timing: Timing,
        now: u64,
    ) -> Option<ParamEvent> {
        let (rate, timing) = (self.sent.circuit().rate, timing.starting_at(now));
        let ramp = |(part, tunable)| self.variants.get_mut(&part)?.ramp_to(tunable, timing, rate);
        let ramps = parts.into_iter().filter_map(ramp).collect();
        (self.is_replayed, self.is_settled) = (true, false);
        self.event(timing, ramps)
    }

    /// Records an update that the audio thread has applied already.
    pub fn record_update(&mut self, SettingsUpdate(parts): SettingsUpdate) {
        for (part, tunable) in parts {
            self.variants.entry(part).and_modify(|variant| variant.record_update(tunable));
        }
        self.is_replayed = true;
    }

    /// Whether the running parts are those that `replay` has the tape of.
    pub(super) fn can_replay(&self, replay: &Replay) -> bool {
        self.timing.is_none() && !self.is_silenced && Arc::ptr_eq(self.wanted.tape(), replay.tape())
    }
}
