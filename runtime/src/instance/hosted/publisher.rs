//! The control thread's side of hosted params.

use std::sync::atomic::Ordering::SeqCst;

use velour_core::Program;
use velour_core::call::Value;
use velour_core::motion::{Match, Motion, TimeVaryingScope};
use velour_core::tape::ParamSet;
use velour_patchlang::{CompiledPatch, ParamId};

use super::messages::{self, End, EngineOffer, MAX_SUPPLIES, TrackerMessage};
use super::params::{HostBinding, HostedParam, HostedParams, Mapping, TakenPosition};
use super::tracker::ParamTracker;
use crate::instance::change::ParamChange;
use crate::instance::live_patch::LivePatch;

pub struct ParamPublisher {
    queues: End,
    under_way: usize,
    epoch: u64,
    /// Whether the audio thread's params are those of an earlier program or engine.
    is_outdated: bool,
    sent: Vec<(ParamId, Mapping, TakenPosition)>,
}

impl ParamPublisher {
    pub fn new() -> (Self, ParamTracker) {
        let [queues, audio_end] = messages::connect();
        let publisher =
            Self { queues, under_way: 0, epoch: 0, is_outdated: true, sent: Vec::new() };
        (publisher, ParamTracker::new(audio_end))
    }

    pub fn time_varying(bindings: &[HostBinding], patch: &CompiledPatch) -> TimeVaryingScope {
        TimeVaryingScope::Params(
            bindings.iter().filter_map(|binding| binding.range(patch)).collect(),
        )
    }

    /// Takes note of a new program, or of a swap.
    pub fn outdate(&mut self, is_swap: bool) {
        (self.is_outdated, self.epoch) = (true, self.epoch + u64::from(is_swap));
    }

    /// Whether it has params to send once the audio thread has made room.
    pub fn is_behind(&self) -> bool {
        self.is_outdated && self.under_way == MAX_SUPPLIES
    }

    pub fn free_returns(&mut self) {
        self.under_way -= std::iter::from_fn(|| self.queues.receiving.pop().ok()).count();
    }

    /// Sends the params of the latest program, once `motion` has got there.
    pub fn publish_params(
        &mut self,
        motion: &Motion,
        live: &mut LivePatch,
        bindings: &[HostBinding],
    ) {
        if !self.is_outdated || self.under_way == MAX_SUPPLIES {
            return;
        }
        let mut replay = live.take_replay();
        let Some(tuner) = replay.run().and_then(|_| motion.tuner(replay)) else { return };
        let (patch, mut params) = (live.patch(), Vec::new());
        self.sent.clear();
        for binding in bindings {
            let Some(own) = binding.resolve(patch).filter(|own| tuner.can_move(own.0.param)) else {
                continue;
            };
            let value: Option<&Value> = match &binding.param_id {
                ParamId::Param(name) => patch.param(name).ok().map(|param| &param.value),
                ParamId::Beat => live.moved_beat(),
            };
            let value = value.cloned().unwrap_or_else(|| own.1.value(binding.position));
            let taken = TakenPosition::none();
            self.sent.push((binding.param_id.clone(), own.1, taken.clone()));
            params.push(HostedParam::new(binding, own, value, taken, &tuner));
        }
        (self.is_outdated, self.epoch) = (false, self.epoch + 1);
        self.send(TrackerMessage::Params(Box::new(HostedParams { tuner, params })));
    }

    /// If the audio thread asks for a faster engine: the values that it has moved params to, the
    /// params that are still moving, and how closely the engine has to match.
    pub fn request(&self) -> Option<(Vec<ParamChange>, ParamSet, Match)> {
        let request = &self.queues.request;
        (request.is_open.load(SeqCst) && !self.is_outdated).then_some(())?;
        let change = |(param_id, mapping, taken): &(ParamId, Mapping, TakenPosition)| {
            Some(ParamChange::Override(param_id.clone(), mapping.value(taken.get()?)))
        };
        let wanted = if request.needs_bits.load(SeqCst) { Match::Bits } else { Match::Sound };
        Some((
            self.sent.iter().filter_map(change).collect(),
            ParamSet(request.moving.load(SeqCst)),
            wanted,
        ))
    }

    /// Closes the request. With no `resting` program the audio thread goes on as it is.
    pub fn offer(
        &mut self,
        motion: &Motion,
        resting: Option<&Program>,
        moving: ParamSet,
        wanted: Match,
    ) {
        let offer = resting.filter(|_| self.under_way < MAX_SUPPLIES).map(|resting| {
            let specialization = motion.specialization(resting, moving, wanted);
            Box::new(EngineOffer { specialization, moving, wanted, epoch: self.epoch })
        });
        offer.into_iter().for_each(|offer| self.send(TrackerMessage::Engine(offer)));
        self.queues.request.is_open.store(false, SeqCst);
    }

    fn send(&mut self, supply: TrackerMessage) {
        self.under_way += 1;
        _ = self.queues.sending.push(supply);
    }
}
