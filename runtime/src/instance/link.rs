//! A controller's hold on its processor: it plans swaps, and frees what they retire.

use velour_core::Program;
use velour_core::contract::InstructionSet;
use velour_core::engine::Engine;
use velour_core::reload::{Changes, Plan};
use velour_patchlang::CompiledPatch;

use super::event::News;
use super::processor::AudioProcessor;
use super::queues::{self, ControlEnd, Reply, Switches};
use super::running::Running;
use crate::error::Result;
use crate::loops;
use crate::routing::Surroundings;

pub(super) struct ProcessorLink {
    surroundings: Surroundings,
    queues: ControlEnd,
    instructions: InstructionSet,
    running: Program,
    /// What is sent and has not started. A program that only silences a loop has no changes.
    coming: Option<(Program, Option<Changes>)>,
    is_swapping: bool,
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
            instructions,
            running,
            coming: None,
            is_swapping: false,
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

    pub fn switches(&self) -> &Switches {
        &self.queues.switches
    }

    /// The patch must have the processor's rate.
    ///
    /// # Panics
    /// Unless [`Self::is_ready`].
    pub fn send(&mut self, patch: &CompiledPatch) -> Result<()> {
        let program = self.surroundings.fit(&patch.program)?;
        let changes = self.swap_to(&program);
        self.coming = Some((program, Some(changes)));
        Ok(())
    }

    pub fn poll(&mut self) -> Vec<News> {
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
            let program = self.running.clone().silenced(part);
            self.swap_to(&program);
            self.coming = Some((program, None));
        }
        news
    }

    fn swap_to(&mut self, program: &Program) -> Changes {
        assert!(!std::mem::replace(&mut self.is_swapping, true));
        let plan = Plan::new(&self.running, program);
        let pushed = self.queues.swaps.push(plan.prepare(self.instructions));
        debug_assert!(pushed.is_ok(), "only one is under way");
        plan.changes
    }
}
