//! A controller's hold on its processor: it sends swaps and cues, and frees what they retire.

use std::sync::atomic::Ordering::Relaxed;

use velour_core::contract::InstructionSet;
use velour_core::engine::Engine;
use velour_core::motion::{Handover, Motion, Timing};
use velour_core::reload::Changes;
use velour_core::{Fault, Program};
use velour_patchlang::CompiledPatch;

use super::event::News;
use super::processor::AudioProcessor;
use super::queues::{self, ControlEnd, MOST_CUES, Reply, Switches};
use super::running::Running;
use crate::error::Result;
use crate::loops;
use crate::routing::Surroundings;

/// After so long with no move, the resting patch takes over from the gliding one.
const REST_S: f64 = 0.25;

pub(crate) struct ProcessorLink {
    surroundings: Surroundings,
    queues: ControlEnd,
    motion: Motion,
    running: Program,
    /// What is sent and has not started. Only an edit that is heard has changes.
    coming: Option<(Program, Option<Changes>)>,
    is_swapping: bool,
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
        instructions: InstructionSet,
    ) -> Result<(Self, AudioProcessor)> {
        let running = surroundings.fit(&patch.program)?;
        let engine = Engine::new(running.circuit(), instructions);
        let (queues, audio_end) = queues::connect();
        let link = Self {
            surroundings,
            queues,
            motion: Motion::new(running.clone(), instructions),
            running,
            coming: None,
            is_swapping: false,
            cues: 0,
            expected_move: 0,
            culprit: None,
        };
        Ok((link, AudioProcessor::new(Running::new(engine, patch.rate_hz, audio_end))))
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

    /// Whether something is wanted that has not been sent.
    pub fn is_behind(&self) -> bool {
        self.motion.is_behind()
    }

    /// Whether all that was wanted is heard.
    pub fn has_arrived(&self) -> bool {
        let is_still = self.cues == 0 && self.position() >= self.switches().arrival.load(Relaxed);
        self.is_ready() && !self.is_behind() && is_still
    }

    pub fn want(&mut self, patch: &CompiledPatch, timing: Timing) -> Result<()> {
        let program = self.fitted(patch)?;
        self.motion.want(program, timing);
        Ok(())
    }

    /// Gets ready for a move towards `patch` that starts at `frame`.
    ///
    /// # Panics
    /// Unless [`Self::is_ready`].
    pub fn anticipate(&mut self, patch: &CompiledPatch, frame: u64) -> Result<()> {
        self.expected_move = self.expected_move.max(frame);
        let handover = self.motion.anticipate(&self.fitted(patch)?);
        self.hand_over(handover);
        Ok(())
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
        for cue in [cue, self.motion.land(now)].into_iter().flatten() {
            self.cues += 1;
            _ = self.queues.cues.push(cue);
        }
        if self.is_ready() && self.settling().is_some_and(|frame| frame <= now) {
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
        let mut news = Vec::new();
        while let Ok(reply) = self.queues.replies.pop() {
            match reply {
                Reply::Swapped(at) => {
                    if let Some((program, changes)) = self.coming.take() {
                        (self.running, self.culprit) = (program, None);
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
        self.coming = Some((self.motion.sent().clone(), changes));
    }
}
