//! The control thread's hold on a player: it plans reloads, and frees what they retire.

use std::sync::Arc;
use std::time::Instant;

use rtrb::{Consumer, Producer, RingBuffer};
use velour_core::contract::InstructionSet;
use velour_core::reload::{Changes, Plan, Reloadable};
use velour_core::{Engine, Fault, Program};
use velour_patchlang::CompiledPatch;

use super::processor::{Action, AudioProcessor, Command, Event, MOST_EVENTS_PER_SWAP};
use crate::device::{Callback, CallbackSetup, Meters};
use crate::error::Result;
use crate::loops;
use crate::round_trip::Probe;
use crate::routing::Surroundings;

const MOST_COMMANDS: usize = 64;

/// What has happened on the audio thread.
pub enum News {
    /// The player is silent until it is sent a patch.
    Probed(Box<Probe>),
    /// The patch that was sent has started to sound.
    Swapped { at: Instant, changes: Changes },
    /// The culprit is silenced and the rest plays on, with all state cleared.
    BlewUp(Fault),
}

pub struct Link {
    pub meters: Arc<Meters>,
    pub surroundings: Surroundings,
    commands: Producer<Command>,
    events: Consumer<Event>,
    instructions: InstructionSet,
    running: Program,
    /// What is sent and has not started. A program that only silences a loop has no changes.
    coming: Option<(Program, Option<Changes>)>,
    is_swapping: bool,
    /// The part that has blown up, until a swap is sent that gets the player going again.
    culprit: Option<usize>,
}

impl Link {
    pub fn new(patch: &CompiledPatch, setup: CallbackSetup) -> Result<(Self, Callback)> {
        let (surroundings, instructions) = (setup.surroundings, setup.instructions);
        let running = surroundings.fit(&patch.program)?;
        let (commands, commands_in) = RingBuffer::new(MOST_COMMANDS);
        let (events_out, events) = RingBuffer::new(2 * MOST_EVENTS_PER_SWAP);
        let engine = Reloadable::new(Engine::new(running.circuit(), instructions));
        let voice = |input, tap| {
            AudioProcessor::new(engine, input, tap, patch.rate_hz, commands_in, events_out)
        };
        let (player, meters) = Callback::new(voice, patch.rate_hz, setup);
        let remote = Self {
            meters,
            surroundings,
            commands,
            events,
            instructions,
            running,
            coming: None,
            is_swapping: false,
            culprit: None,
        };
        Ok((remote, player))
    }

    /// Whether a patch can be sent: the fade of the last one is over.
    pub fn is_ready(&self) -> bool {
        !self.is_swapping
    }

    /// The patch must have the player's rate.
    ///
    /// # Panics
    /// Unless [`Self::is_ready`].
    pub fn send(&mut self, patch: &CompiledPatch) -> Result<()> {
        let program = self.surroundings.fit(&patch.program)?;
        let changes = self.swap_to(&program);
        self.coming = Some((program, Some(changes)));
        Ok(())
    }

    /// # Panics
    /// Unless [`Self::is_ready`].
    pub fn probe(&mut self, probe: Box<Probe>) {
        self.push(Command::Probe(probe));
    }

    /// A key that finds the queue full is lost. The last place is kept for a swap.
    pub fn act(&mut self, action: Action) {
        if self.commands.slots() > 1 {
            _ = self.commands.push(Command::Act(action));
        }
    }

    pub fn poll(&mut self) -> Vec<News> {
        let mut news = Vec::new();
        while let Ok(event) = self.events.pop() {
            match event {
                Event::Swapped(at) => {
                    if let Some((program, changes)) = self.coming.take() {
                        (self.running, self.culprit) = (program, None);
                        news.extend(changes.map(|changes| News::Swapped { at, changes }));
                    }
                }
                Event::Spent(swap) => {
                    drop(swap);
                    self.is_swapping = false;
                }
                Event::Probed(probe) => {
                    news.push(News::Probed(probe));
                    (self.is_swapping, self.culprit) = (false, None);
                }
                Event::BlewUp(blow_up) => {
                    news.push(News::BlewUp(loops::explain(&self.running, blow_up)));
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
        let plan = Plan::new(&self.running, program);
        self.push(Command::Swap(plan.prepare(self.instructions)));
        plan.changes
    }

    fn push(&mut self, command: Command) {
        assert!(!std::mem::replace(&mut self.is_swapping, true));
        let pushed = self.commands.push(command);
        debug_assert!(pushed.is_ok(), "a place is kept for it");
    }
}
