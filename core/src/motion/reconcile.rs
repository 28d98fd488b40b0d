//! Reconciles the running program with a newly compiled one, and restores its fixed parts.

use std::collections::BTreeMap;

use super::diff::{PartChange, ProgramDiff};
use super::install::{DeadBranches, VariantRequest};
use super::state::{Motion, PendingSwap, TimeVaryingScope};
use super::timing::Timing;
use super::traced_parts::TracedPart;
use super::variant_state::VariantState;
use super::{dead_branches, variant_parts};
use crate::Program;
use crate::circuit::DelayRange;
use crate::compile::delay_free_loops;
use crate::contract::InstructionSet;
use crate::engine::ParamEvent;
use crate::reload::{ProcessorPool, ReloadPlan};

impl Motion {
    /// The first engine has to be built from [`Self::sent`].
    pub fn new(
        program: Program,
        time_varying: TimeVaryingScope,
        instructions: InstructionSet,
    ) -> Self {
        let mut motion = Self {
            sent: program.clone(),
            variants: BTreeMap::new(),
            traced_parts: TracedPart::all(&program),
            wanted: program,
            time_varying,
            timing: None,
            waiting: None,
            is_ready: false,
            is_replayed: false,
            is_settled: true,
            is_silenced: false,
            pool: ProcessorPool::default(),
            instructions,
            serial: 0,
        };
        motion.install_scope();
        motion.is_settled = true;
        motion
    }

    /// `program` must have the rate and the channels of the running one.
    pub fn set_program(
        &mut self,
        program: Program,
        time_varying: TimeVaryingScope,
        timing: Timing,
    ) {
        (self.traced_parts, self.wanted) = (TracedPart::all(&program), program);
        (self.is_ready, self.time_varying) =
            (matches!(time_varying, TimeVaryingScope::None), time_varying);
        (self.is_replayed, self.is_settled, self.is_silenced) = (false, false, false);
        self.timing = Some(timing);
        self.waiting = Some(timing.after(self.waiting))
            .filter(|timing| matches!(timing, Timing::Cut | Timing::Jump));
    }

    /// The next swap and event towards the wanted program. The event must not reach the engine
    /// first.
    pub fn reconcile(
        &mut self,
        now: u64,
        can_swap: bool,
    ) -> (Option<PendingSwap>, Option<ParamEvent>) {
        let (mut pending, event) = match self.timing.map(|timing| timing.starting_at(now)) {
            Some(timing) => self.step_towards(timing, can_swap),
            None => (None, None),
        };
        if can_swap && pending.is_none() && self.timing.is_none() && !self.is_ready {
            pending = self.install_scope().map(|replaced| self.swap_from(replaced));
        }
        (pending, event)
    }

    /// The first frame at which a delay's ramp ends between two samples.
    pub fn next_snap(&self) -> Option<u64> {
        self.variants.values().filter_map(VariantState::snap_frame).min()
    }

    /// Ramps the delays that have stopped by `now` to the whole samples of their fixed parts.
    pub fn snap_delays(&mut self, now: u64) -> Option<ParamEvent> {
        let rate = self.sent.circuit().rate;
        let has_stopped =
            |variant: &&mut VariantState| variant.snap_frame().is_some_and(|end| end <= now);
        let stopped = self.variants.values_mut().filter(has_stopped);
        let ramps = stopped.map(|variant| variant.snap_delays(rate)).collect();
        self.event(Timing::Line { start: now, end: now }, ramps)
    }

    /// Whether [`Self::settle`] is due once the ramps so far have ended.
    pub fn can_settle(&self) -> bool {
        let is_kept = self.is_silenced || matches!(self.time_varying, TimeVaryingScope::Params(_));
        let is_under_way = self.is_behind() || self.next_snap().is_some();
        !(self.is_settled || self.variants.is_empty() || is_kept || is_under_way)
    }

    /// Whether the latest values have only been replayed. Settling needs their compiled program.
    pub fn is_replayed(&self) -> bool {
        self.is_replayed
    }

    /// Restores the fixed parts, except where a variant keeps a tail ringing behind a gain of zero.
    pub fn settle(&mut self) -> Option<PendingSwap> {
        self.is_settled = true;
        let (muting, mut fixed) =
            (dead_branches::muting(self.wanted.circuit()), self.wanted.clone());
        let gone = self.variants.extract_if(.., |part, _| !muting.contains(part));
        let replaced: Vec<usize> = gone.map(|(part, _)| part).collect();
        for &part in self.variants.keys() {
            fixed.parts_mut()[part] = self.sent.circuit().parts[part].clone();
        }
        (!replaced.is_empty()).then_some(())?;
        let before = std::mem::replace(&mut self.sent, fixed);
        Some(self.swap_from((before, replaced)))
    }

    /// Silences a part that has blown up, until the next change.
    pub fn silence(&mut self, part: usize) -> PendingSwap {
        let silenced = self.sent.clone().silenced(part);
        let swap = ReloadPlan::new(&self.sent, &silenced).prepare(self.instructions);
        self.variants.remove(&part);
        self.sent = silenced;
        self.is_silenced = self.timing.is_none();
        self.is_ready |= self.is_silenced;
        (swap, None)
    }

    fn step_towards(
        &mut self,
        timing: Timing,
        can_swap: bool,
    ) -> (Option<PendingSwap>, Option<ParamEvent>) {
        let mut diff = ProgramDiff::new(&self.sent, &self.variants, &self.wanted, timing);
        let mut pending = None;
        if can_swap && self.waiting != Some(Timing::Cut) {
            let starts = |glide: &&mut PartChange| {
                !glide.is_ready && (self.waiting.is_none() || glide.must_glide)
            };
            let starting: Vec<&mut PartChange> = diff.glides.iter_mut().filter(starts).collect();
            let requests = starting.iter().map(|glide| self.request(glide)).collect();
            if let Some(replaced) = self.install_variants(requests, DeadBranches::StayDead) {
                starting.into_iter().for_each(|glide| glide.is_ready = true);
                pending = Some(self.swap_from(replaced));
            }
        }
        let (ready, unready): (Vec<_>, Vec<_>) =
            diff.glides.into_iter().partition(|glide| glide.is_ready);
        let rate = self.sent.circuit().rate;
        let ramp = |glide: &PartChange| {
            self.variants.get_mut(&glide.running)?.ramp_to(
                glide.tunable.clone(),
                glide.timing,
                rate,
            )
        };
        let ramps = ready.iter().filter_map(ramp).collect();

        let needs_fade = diff.needs_fade || self.waiting.is_some() || !unready.is_empty();
        if needs_fade && can_swap && pending.is_none() {
            pending = Some(self.fade_to_wanted(&ready));
            (self.timing, self.waiting) = (None, None);
        } else if !needs_fade && pending.is_none() {
            self.timing = None;
        }
        (pending, self.event(timing, ramps))
    }

    /// With headroom around both the present and the wanted settings.
    fn request(&self, glide: &PartChange) -> VariantRequest {
        let fixed = self.sent.circuit().parts[glide.running].tunable.as_deref();
        let with_headroom =
            fixed.into_iter().chain([&*glide.tunable]).filter_map(DelayRange::with_headroom);
        VariantRequest {
            running: glide.running,
            wanted: glide.wanted,
            range: with_headroom.reduce(DelayRange::union),
        }
    }

    /// The variants of `kept` go on in the new program.
    fn fade_to_wanted(&mut self, kept: &[PartChange]) -> PendingSwap {
        let (mut next, mut variants) = (self.wanted.clone(), BTreeMap::new());
        for &PartChange { running, wanted, .. } in kept {
            let smoothed = &self.sent.circuit().parts[running];
            next.parts_mut()[wanted] =
                variant_parts::carried_over(smoothed, self.wanted.circuit(), wanted);
            variants.extend(self.variants.remove(&running).map(|variant| (wanted, variant)));
        }
        let live = next.circuit().live_parts();
        if !delay_free_loops(&next.circuit().parts).is_empty()
            || variants.keys().any(|&part| !live[part])
        {
            (next, variants) = (self.wanted.clone(), BTreeMap::new());
        }
        self.pool.supply(&mut next);
        let plan = ReloadPlan::new(&self.sent, &next);
        let pending = (plan.prepare(self.instructions), Some(plan.changes));
        (self.sent, self.variants) = (next, variants);
        pending
    }
}
