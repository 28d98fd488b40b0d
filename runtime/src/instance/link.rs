//! A controller's link to its processor: it sends swaps and param events, and frees what they retire.

use std::sync::atomic::Ordering::Relaxed;

use velour_core::contract::InstructionSet;
use velour_core::engine::{Engine, ParamEvent};
use velour_core::motion::{Match, Motion, PendingSwap, SettingsUpdate, TimeVaryingScope, Timing};
use velour_core::reload::Changes;
use velour_core::tape::{ParamSet, Replay};
use velour_core::{Fault, Program};
use velour_files::{Notices, Result};
use velour_patchlang::CompiledPatch;

use super::bypass::DryDelay;
use super::hosted::{HostBinding, ParamPublisher};
use super::live_patch::LivePatch;
use super::processor::AudioProcessor;
use super::queues::{self, ControlEnd, MAX_PARAM_EVENTS, Reply, SharedFlags};
use super::realtime_engine::RealtimeEngine;
use crate::io_layout::{Buses, IoLayout};
use crate::loops;

/// What has happened on the audio thread.
pub enum ProcessorEvent {
    /// The patch that was sent has started to sound.
    Swapped(Changes),
    /// The culprit is silenced and the rest plays on, with all state cleared.
    BlewUp(Fault),
}

/// After so long with no move, the resting patch takes over from the gliding one.
const REST_S: f64 = 0.25;

pub struct ProcessorLink {
    io_layout: IoLayout,
    queues: ControlEnd,
    motion: Motion,
    /// For a host that moves params on the audio thread.
    publisher: Option<ParamPublisher>,
    running: Program,
    /// What is sent and has not started. Only an edit that is heard has changes.
    coming: Option<(Program, Option<Changes>)>,
    /// The channels and the latency of the bypass.
    bypass: (Buses, usize),
    has_bypass: bool,
    is_bypass_outdated: bool,
    is_swapping: bool,
    swaps_begun: u64,
    /// Those that are sent and not yet back.
    events: usize,
    /// A frame at which a param is going to move.
    expected_move: u64,
    /// The part that has blown up, until a swap is sent that gets the processor going again.
    culprit: Option<usize>,
}

impl ProcessorLink {
    pub fn new(
        patch: &CompiledPatch,
        io_layout: IoLayout,
        has_bypass: bool,
        time_varying: TimeVaryingScope,
        instructions: InstructionSet,
    ) -> Result<(Self, AudioProcessor)> {
        let (publisher, tracker) =
            matches!(time_varying, TimeVaryingScope::Params(_)).then(ParamPublisher::new).unzip();
        let motion = Motion::new(io_layout.fit(&patch.program)?, time_varying, instructions);
        let running = motion.sent().clone();
        let engine = Engine::new(running.circuit(), instructions);
        let (queues, audio_end) = queues::connect();
        let bypass = bypass_for(io_layout, &patch.program, has_bypass);
        let dry = DryDelay::new(bypass.0, bypass.1);
        let link = Self {
            bypass,
            io_layout,
            queues,
            motion,
            publisher,
            running,
            coming: None,
            has_bypass,
            is_bypass_outdated: false,
            is_swapping: false,
            swaps_begun: 0,
            events: 0,
            expected_move: 0,
            culprit: None,
        };
        Ok((
            link,
            AudioProcessor::new(RealtimeEngine::new(
                engine,
                patch.rate_hz,
                dry,
                audio_end,
                tracker,
            )),
        ))
    }

    /// Whether a patch can be sent: the fade of the last one is over.
    pub fn is_ready(&self) -> bool {
        !self.is_swapping
    }

    /// Whether the processor has been dropped.
    pub fn is_abandoned(&self) -> bool {
        self.queues.swaps.is_abandoned()
    }

    /// The program that was running at the latest poll.
    pub fn running(&self) -> &Program {
        &self.running
    }

    /// It counts up with each new [`Self::running`].
    pub fn swaps_begun(&self) -> u64 {
        self.swaps_begun
    }

    pub(super) fn flags(&self) -> &SharedFlags {
        &self.queues.flags
    }

    /// The processor's frames so far.
    pub fn position(&self) -> u64 {
        self.flags().position.load(Relaxed)
    }

    /// Whether a change and a landing can be queued.
    pub fn has_room(&self) -> bool {
        self.events + 2 <= MAX_PARAM_EVENTS
    }

    /// Whether the processor has nothing to take or to give back.
    pub fn is_idle(&self) -> bool {
        self.events == 0 && !self.is_swapping
    }

    /// Whether something is wanted that has not been sent.
    pub fn is_behind(&self) -> bool {
        self.motion.is_behind()
    }

    /// Whether all that was wanted is heard.
    pub fn has_arrived(&self) -> bool {
        let is_still = self.events == 0 && self.position() >= self.flags().arrival.load(Relaxed);
        let is_supplied = !self.publisher.as_ref().is_some_and(ParamPublisher::is_behind);
        self.is_ready() && !self.is_behind() && is_still && is_supplied
    }

    pub fn want(
        &mut self,
        patch: &CompiledPatch,
        time_varying: TimeVaryingScope,
        timing: Timing,
    ) -> Result<()> {
        let program = self.fitted(patch)?;
        let bypass = bypass_for(self.io_layout, &patch.program, self.has_bypass);
        self.is_bypass_outdated |= std::mem::replace(&mut self.bypass, bypass) != bypass;
        self.motion.set_program(program, time_varying, timing);
        self.publisher.iter_mut().for_each(|publisher| publisher.outdate(false));
        Ok(())
    }

    /// As [`Motion::settings_update`].
    pub fn settings_update(&self, replay: &Replay, params: ParamSet) -> Option<SettingsUpdate> {
        self.motion.settings_update(replay, params)
    }

    /// Gives false if the move needs a compilation after all.
    ///
    /// # Panics
    /// Unless [`Self::has_room`].
    pub fn steer(&mut self, settings_update: SettingsUpdate, timing: Timing) -> bool {
        assert!(self.has_room());
        let now = self.position();
        let can_steer = self.motion.can_apply_update(&settings_update, timing, now);
        if can_steer {
            let event = self.motion.apply_update(settings_update, timing, now);
            self.send_event(event);
        }
        can_steer
    }

    /// As [`Motion::record_update`].
    pub fn assume(&mut self, settings_update: SettingsUpdate) {
        self.motion.record_update(settings_update);
    }

    /// Whether the params have come to rest at values that have not been compiled.
    pub fn needs_resting_patch(&self) -> bool {
        self.motion.is_replayed() && self.is_time_to_settle()
    }

    /// Gets ready for a move of `params` that starts at `frame`.
    ///
    /// # Panics
    /// Unless [`Self::is_ready`].
    pub fn anticipate(&mut self, params: ParamSet, frame: u64) {
        self.expected_move = self.expected_move.max(frame);
        let handover = self.motion.prepare_for(params);
        self.hand_over(handover);
    }

    /// Keeps an audio thread that moves `bindings` supplied with the params of `live`.
    pub fn publish_params(&mut self, live: &mut LivePatch, bindings: &[HostBinding]) {
        self.publisher.iter_mut().for_each(|own| own.publish_params(&self.motion, live, bindings));
    }

    /// Has such a thread start with the engine of `patch` at rest.
    pub fn offer_resting_engine(&mut self, patch: &CompiledPatch) {
        self.offer(Some(patch), ParamSet::NONE, Match::Sound);
    }

    /// Answers its request for a faster engine. Gives the patch at its values if they all rest.
    pub fn serve_request(&mut self, live: &LivePatch) -> Option<LivePatch> {
        self.publisher.as_mut()?.free_returns();
        let (changes, moving, wanted) = self.publisher.as_ref()?.request()?;
        // What a compilation remembers decides how later ones are paced, so this one is on a copy.
        let mut copy = live.with_notices(&Notices::ignored());
        let compiled = if changes.is_empty() { copy.refresh() } else { copy.apply(&changes) };
        let resting = compiled.ok().map(|()| copy);
        self.offer(resting.as_ref().map(LivePatch::patch), moving, wanted);
        resting.filter(|_| moving.is_empty())
    }

    /// Starts the branches that an envelope may bring in later.
    ///
    /// # Panics
    /// Unless [`Self::is_ready`].
    pub fn wake(&mut self) {
        let handover = self.motion.run_muted_branches();
        self.hand_over(handover);
    }

    pub fn add_to_pool(&mut self, pool: velour_core::reload::ProcessorPool) {
        self.motion.add_to_pool(pool);
    }

    /// Sends all that can be sent now.
    pub fn pursue(&mut self) {
        if !self.has_room() {
            return;
        }
        let now = self.position();
        let (handover, event) = self.motion.reconcile(now, self.is_ready());
        self.hand_over(handover);
        let landing = self.motion.snap_delays(now);
        [event, landing].into_iter().for_each(|event| self.send_event(event));
        if self.is_time_to_settle() && !self.motion.is_replayed() {
            let handover = self.motion.settle();
            self.hand_over(handover);
        }
    }

    /// The frames at which [`Self::pursue`] will have more to do, besides the end of a fade.
    pub fn deadlines(&self) -> impl Iterator<Item = u64> {
        [self.motion.next_snap(), self.settling()].into_iter().flatten()
    }

    pub fn poll(&mut self) -> Vec<ProcessorEvent> {
        self.events -= std::iter::from_fn(|| self.queues.retired_events.pop().ok()).count();
        self.publisher.iter_mut().for_each(ParamPublisher::free_returns);
        let mut events = Vec::new();
        while let Ok(reply) = self.queues.replies.pop() {
            match reply {
                Reply::Swapped(retired) => {
                    drop(retired);
                    if let Some((program, changes)) = self.coming.take() {
                        (self.running, self.culprit) = (program, None);
                        self.swaps_begun += 1;
                        events.extend(changes.map(ProcessorEvent::Swapped));
                    }
                }
                Reply::Spent(swap) => {
                    drop(swap);
                    self.is_swapping = false;
                }
                Reply::BlewUp(blow_up) => {
                    let mut fault = loops::explain(&self.running, blow_up);
                    fault.message += "; it is silenced until the next change";
                    events.push(ProcessorEvent::BlewUp(fault));
                    self.culprit = Some(blow_up.part);
                }
            }
        }
        if let Some(part) = self.culprit.take_if(|_| !self.is_swapping) {
            let handover = self.motion.silence(part);
            self.hand_over(Some(handover));
        }
        events
    }

    fn send_event(&mut self, event: Option<ParamEvent>) {
        self.events += usize::from(event.is_some());
        event.into_iter().for_each(|event| _ = self.queues.events.push(event));
    }

    fn offer(&mut self, resting: Option<&CompiledPatch>, moving: ParamSet, wanted: Match) {
        let resting = resting.and_then(|patch| self.fitted(patch).ok());
        if let Some(publisher) = &mut self.publisher {
            publisher.offer(&self.motion, resting.as_ref(), moving, wanted);
        }
    }

    fn is_time_to_settle(&self) -> bool {
        self.is_ready() && self.settling().is_some_and(|frame| frame <= self.position())
    }

    fn settling(&self) -> Option<u64> {
        let still = self.flags().arrival.load(Relaxed).max(self.expected_move);
        let rest_frames = (REST_S * self.running.circuit().rate.hertz()) as u64;
        (self.events == 0 && self.motion.can_settle()).then_some(still + rest_frames)
    }

    fn fitted(&self, patch: &CompiledPatch) -> Result<Program> {
        if patch.program.circuit().rate != self.running.circuit().rate {
            return Err(Fault::new("a param that moves cannot change the rate").into());
        }
        Ok(self.io_layout.fit(&patch.program)?)
    }

    fn hand_over(&mut self, handover: Option<PendingSwap>) {
        let Some((swap, changes)) = handover else { return };
        assert!(!std::mem::replace(&mut self.is_swapping, true));
        let dry = self.is_bypass_outdated.then(|| DryDelay::new(self.bypass.0, self.bypass.1));
        self.is_bypass_outdated = false;
        let pushed = self.queues.swaps.push((swap, dry));
        debug_assert!(pushed.is_ok(), "only one is under way");
        self.publisher.iter_mut().for_each(|publisher| publisher.outdate(true));
        self.coming = Some((self.motion.sent().clone(), changes));
    }
}

/// A delay has to run even while it is not heard, so a host that never bypasses gets none.
fn bypass_for(layout: IoLayout, program: &Program, has_bypass: bool) -> (Buses, usize) {
    let latency = program.first_output_latency_frames().round() as usize;
    (layout.bypass_buses(program), if has_bypass { latency } else { 0 })
}
