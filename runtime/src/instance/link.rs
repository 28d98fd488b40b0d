//! A controller's hold on its processor: it sends swaps and cues, and frees what they retire.

use std::sync::atomic::Ordering::Relaxed;

use velour_core::contract::InstructionSet;
use velour_core::engine::{Cue, Engine};
use velour_core::motion::{Handover, Match, Motion, Readiness, Retuning, Timing};
use velour_core::reload::Changes;
use velour_core::tape::{ParamSet, Replay};
use velour_core::{Fault, Program};
use velour_patchlang::CompiledPatch;

use super::event::News;
use super::hosted::{Binding, Supplier};
use super::live_patch::LivePatch;
use super::processor::AudioProcessor;
use super::queues::{self, ControlEnd, MOST_CUES, Reply, Switches};
use super::running::Running;
use crate::error::Result;
use crate::loops;
use crate::notices::Notices;
use crate::routing::Surroundings;

/// After so long with no move, the resting patch takes over from the gliding one.
const REST_S: f64 = 0.25;

pub(crate) struct ProcessorLink {
    surroundings: Surroundings,
    queues: ControlEnd,
    motion: Motion,
    /// For a host that moves params on the audio thread.
    supplier: Option<Supplier>,
    running: Program,
    /// What is sent and has not started. Only an edit that is heard has changes.
    coming: Option<(Program, Option<Changes>)>,
    is_swapping: bool,
    swaps_begun: u64,
    /// Those that are sent and not yet back.
    cues: usize,
    /// A frame at which a param is going to move.
    expected_move: u64,
    /// The part that has blown up, until a swap is sent that gets the processor going again.
    culprit: Option<usize>,
}

impl ProcessorLink {
    pub fn new(
        patch: &CompiledPatch,
        surroundings: Surroundings,
        readiness: Readiness,
        instructions: InstructionSet,
    ) -> Result<(Self, AudioProcessor)> {
        let (supplier, follower) =
            matches!(readiness, Readiness::Params(_)).then(Supplier::new).unzip();
        let motion = Motion::new(surroundings.fit(&patch.program)?, readiness, instructions);
        let running = motion.sent().clone();
        let engine = Engine::new(running.circuit(), instructions);
        let (queues, audio_end) = queues::connect();
        let link = Self {
            surroundings,
            queues,
            motion,
            supplier,
            running,
            coming: None,
            is_swapping: false,
            swaps_begun: 0,
            cues: 0,
            expected_move: 0,
            culprit: None,
        };
        Ok((link, AudioProcessor::new(Running::new(engine, patch.rate_hz, audio_end, follower))))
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

    pub(super) fn switches(&self) -> &Switches {
        &self.queues.switches
    }

    /// The processor's frames so far.
    pub fn position(&self) -> u64 {
        self.switches().position.load(Relaxed)
    }

    /// Whether a change and a landing can be cued.
    pub fn has_room(&self) -> bool {
        self.cues + 2 <= MOST_CUES
    }

    /// Whether the processor has nothing to take or to give back.
    pub fn is_idle(&self) -> bool {
        self.cues == 0 && !self.is_swapping
    }

    /// Whether something is wanted that has not been sent.
    pub fn is_behind(&self) -> bool {
        self.motion.is_behind()
    }

    /// Whether all that was wanted is heard.
    pub fn has_arrived(&self) -> bool {
        let is_still = self.cues == 0 && self.position() >= self.switches().arrival.load(Relaxed);
        let is_supplied = !self.supplier.as_ref().is_some_and(Supplier::is_behind);
        self.is_ready() && !self.is_behind() && is_still && is_supplied
    }

    pub fn want(
        &mut self,
        patch: &CompiledPatch,
        readiness: Readiness,
        timing: Timing,
    ) -> Result<()> {
        let program = self.fitted(patch)?;
        self.motion.want(program, readiness, timing);
        self.supplier.iter_mut().for_each(|supplier| supplier.outdate(false));
        Ok(())
    }

    /// As [`Motion::retuning`].
    pub fn retuning(&self, replay: &Replay, params: ParamSet) -> Option<Retuning> {
        self.motion.retuning(replay, params)
    }

    /// Gives false if the move needs a compilation after all.
    ///
    /// # Panics
    /// Unless [`Self::has_room`].
    pub fn steer(&mut self, retuning: Retuning, timing: Timing) -> bool {
        assert!(self.has_room());
        let now = self.position();
        let can_steer = self.motion.can_steer(&retuning, timing, now);
        if can_steer {
            let cue = self.motion.steer(retuning, timing, now);
            self.send_cue(cue);
        }
        can_steer
    }

    /// As [`Motion::assume`].
    pub fn assume(&mut self, retuning: Retuning) {
        self.motion.assume(retuning);
    }

    /// Whether the params have come to rest at values that have not been compiled.
    pub fn needs_resting_patch(&self) -> bool {
        self.motion.is_steered() && self.is_time_to_settle()
    }

    /// Gets ready for a move of `params` that starts at `frame`.
    ///
    /// # Panics
    /// Unless [`Self::is_ready`].
    pub fn anticipate(&mut self, params: ParamSet, frame: u64) {
        self.expected_move = self.expected_move.max(frame);
        let handover = self.motion.anticipate(params);
        self.hand_over(handover);
    }

    /// Keeps an audio thread that moves `bindings` supplied with the params of `live`.
    pub fn supply_params(&mut self, live: &mut LivePatch, bindings: &[Binding]) {
        self.supplier.iter_mut().for_each(|own| own.supply_params(&self.motion, live, bindings));
    }

    /// Has such a thread start with the engine of `patch` at rest.
    pub fn offer_resting_engine(&mut self, patch: &CompiledPatch) {
        self.offer(Some(patch), ParamSet::NONE, Match::Sound);
    }

    /// Answers its request for a faster engine. Gives the patch at its values if they all rest.
    pub fn serve_request(&mut self, live: &LivePatch) -> Option<LivePatch> {
        self.supplier.as_mut()?.free_returns();
        let (wishes, moving, wanted) = self.supplier.as_ref()?.request()?;
        // What a compilation remembers decides how later ones are paced, so this one is on a copy.
        let mut copy = live.telling(&Notices::ignored());
        let compiled = if wishes.is_empty() { copy.refresh() } else { copy.grant(&wishes) };
        let resting = compiled.ok().map(|()| copy);
        self.offer(resting.as_ref().map(LivePatch::patch), moving, wanted);
        resting.filter(|_| moving.is_empty())
    }

    /// Starts the branches that an envelope may bring in later.
    ///
    /// # Panics
    /// Unless [`Self::is_ready`].
    pub fn wake(&mut self) {
        let handover = self.motion.wake();
        self.hand_over(handover);
    }

    pub fn stock_up(&mut self, stock: velour_core::reload::Stock) {
        self.motion.stock_up(stock);
    }

    /// Sends all that can be sent now.
    pub fn pursue(&mut self) {
        if !self.has_room() {
            return;
        }
        let now = self.position();
        let (handover, cue) = self.motion.pursue(now, self.is_ready());
        self.hand_over(handover);
        let landing = self.motion.land(now);
        [cue, landing].into_iter().for_each(|cue| self.send_cue(cue));
        if self.is_time_to_settle() && !self.motion.is_steered() {
            let handover = self.motion.settle();
            self.hand_over(handover);
        }
    }

    /// The frames at which [`Self::pursue`] will have more to do, besides the end of a fade.
    pub fn deadlines(&self) -> impl Iterator<Item = u64> {
        [self.motion.next_landing(), self.settling()].into_iter().flatten()
    }

    pub fn poll(&mut self) -> Vec<News> {
        self.cues -= std::iter::from_fn(|| self.queues.spent_cues.pop().ok()).count();
        self.supplier.iter_mut().for_each(Supplier::free_returns);
        let mut news = Vec::new();
        while let Ok(reply) = self.queues.replies.pop() {
            match reply {
                Reply::Swapped(at) => {
                    if let Some((program, changes)) = self.coming.take() {
                        (self.running, self.culprit) = (program, None);
                        self.swaps_begun += 1;
                        news.extend(changes.map(|changes| News::Swapped { at, changes }));
                    }
                }
                Reply::Spent(swap) => {
                    drop(swap);
                    self.is_swapping = false;
                }
                Reply::BlewUp(blow_up) => {
                    let mut fault = loops::explain(&self.running, blow_up);
                    fault.message += "; it is silenced until the next change";
                    news.push(News::BlewUp(fault));
                    self.culprit = Some(blow_up.part);
                }
            }
        }
        if let Some(part) = self.culprit.take_if(|_| !self.is_swapping) {
            let handover = self.motion.silence(part);
            self.hand_over(Some(handover));
        }
        news
    }

    fn send_cue(&mut self, cue: Option<Cue>) {
        self.cues += usize::from(cue.is_some());
        cue.into_iter().for_each(|cue| _ = self.queues.cues.push(cue));
    }

    fn offer(&mut self, resting: Option<&CompiledPatch>, moving: ParamSet, wanted: Match) {
        let resting = resting.and_then(|patch| self.fitted(patch).ok());
        if let Some(supplier) = &mut self.supplier {
            supplier.offer(&self.motion, resting.as_ref(), moving, wanted);
        }
    }

    fn is_time_to_settle(&self) -> bool {
        self.is_ready() && self.settling().is_some_and(|frame| frame <= self.position())
    }

    fn settling(&self) -> Option<u64> {
        let still = self.switches().arrival.load(Relaxed).max(self.expected_move);
        let rest_frames = (REST_S * self.running.circuit().rate.hertz()) as u64;
        (self.cues == 0 && self.motion.can_settle()).then_some(still + rest_frames)
    }

    fn fitted(&self, patch: &CompiledPatch) -> Result<Program> {
        if patch.program.circuit().rate != self.running.circuit().rate {
            return Err(Fault::new("a param that moves cannot change the rate").into());
        }
        Ok(self.surroundings.fit(&patch.program)?)
    }

    fn hand_over(&mut self, handover: Option<Handover>) {
        let Some((swap, changes)) = handover else { return };
        assert!(!std::mem::replace(&mut self.is_swapping, true));
        let pushed = self.queues.swaps.push(swap);
        debug_assert!(pushed.is_ok(), "only one is under way");
        self.supplier.iter_mut().for_each(|supplier| supplier.outdate(true));
        self.coming = Some((self.motion.sent().clone(), changes));
    }
}
