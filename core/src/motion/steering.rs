//! Sends stand-ins to the settings that a replay has computed, with no compilation.

use std::cell::LazyCell;
use std::sync::Arc;

use super::state::Motion;
use super::timing::Timing;
use crate::circuit::Mobility;
use crate::engine::ParamEvent;
use crate::tape::{ParamSet, Replay};

/// New settings for stand-ins that are all in place, by the numbers of their parts.
pub struct SettingsUpdate(Vec<(usize, Arc<Mobility>)>);

impl SettingsUpdate {
    /// This, and then `later`.
    pub fn extend(&mut self, later: Self) {
        self.0.retain(|(part, _)| later.0.binary_search_by_key(part, |other| other.0).is_err());
        self.0.extend(later.0);
    }
}

impl Motion {
    /// What the change of `params` in `replay` does to the parts. It gives `None` if that takes a
    /// compilation, because a part that is heard has no stand-in yet or too little leeway.
    pub fn settings_update(&self, replay: &Replay, params: ParamSet) -> Option<SettingsUpdate> {
        self.can_replay(replay).then_some(())?;
        let (live, mut parts) = (LazyCell::new(|| self.sent.circuit().live_parts()), Vec::new());
        for target in self.targets.iter().filter(|target| target.params.intersects(params)) {
            let Some(course) = self.courses.get(&target.part) else {
                let is_same = target.values(replay).eq(target.numbers.iter().map(|x| x.value()));
                (is_same || !live[target.part]).then_some(())?;
                continue;
            };
            let mobility = course.mobility.with_numbers(target.values(replay).collect());
            course.has_leeway(&mobility).then_some(())?;
            parts.push((target.part, mobility.into()));
        }
        Some(SettingsUpdate(parts))
    }

    /// Whether [`Self::steer`] can do that at `now`. A delay that would have to jump cannot.
    pub fn can_steer(
        &self,
        SettingsUpdate(parts): &SettingsUpdate,
        timing: Timing,
        now: u64,
    ) -> bool {
        let circuit = self.sent.circuit();
        let allows = |(part, to): &(usize, Arc<Mobility>)| {
            let own_rate = || circuit.rate.scaled(circuit.parts[*part].rate);
            let from = &self.courses[part].mobility;
            from.times() == 0 || timing.starting_at(now).allows(from, to, circuit.rate, own_rate())
        };
        matches!(timing, Timing::Ease { .. } | Timing::Line { .. })
            && self.timing.is_none()
            && !self.is_silenced
            && parts.iter().all(|(part, _)| self.courses.contains_key(part))
            && parts.iter().all(allows)
    }

    pub fn steer(
        &mut self,
        SettingsUpdate(parts): SettingsUpdate,
        timing: Timing,
        now: u64,
    ) -> Option<ParamEvent> {
        let (rate, timing) = (self.sent.circuit().rate, timing.starting_at(now));
        let aim = |(part, mobility)| self.courses.get_mut(&part)?.aim(mobility, timing, rate);
        let aims = parts.into_iter().filter_map(aim).collect();
        (self.is_steered, self.is_settled) = (true, false);
        self.event(timing, aims)
    }

    /// The same, where the audio thread has done it already.
    pub fn assume(&mut self, SettingsUpdate(parts): SettingsUpdate) {
        for (part, mobility) in parts {
            self.courses.entry(part).and_modify(|course| course.assume(mobility));
        }
        self.is_steered = true;
    }

    /// Whether the running parts are those that `replay` has the tape of.
    pub(super) fn can_replay(&self, replay: &Replay) -> bool {
        self.timing.is_none() && !self.is_silenced && Arc::ptr_eq(self.wanted.tape(), replay.tape())
    }
}
