//! What the host's threads, the worker and the window of one instance have in common.

mod atomic_float;
mod commands;
mod mailbox;
mod side_chain;
mod tail_analyser;
mod values;
mod view;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8};
use std::sync::{Arc, Mutex};

pub use atomic_float::AtomicF64;
pub use commands::{Draft, Origin, PresetId, WindowCommand};
pub use mailbox::Mailbox;
use serde::{Deserialize, Serialize};
use side_chain::SideChain;
pub use tail_analyser::TailAnalyser;
pub use values::{Gesture, ParamSlot, SharedValues};
pub use view::{Control, ControlKind, MIX, Question, WindowState};

use crate::guard::lock;

/// What the host has to be told on its main thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notification {
    /// The params' names, ranges or texts.
    Params,
    Values,
    Latency,
    /// The state differs in more than the params.
    State,
    /// A state has brought another size for the window.
    WindowSize,
}

/// In points, which the host's scale turns into pixels.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct WindowSize {
    pub width: f32,
    pub height: f32,
}

/// The highest samples since the window last looked, for the first two channels.
#[derive(Default)]
pub struct PeakMeters {
    pub is_wanted: AtomicBool,
    pub input: [AtomicF64; 2],
    pub output: [AtomicF64; 2],
}

#[derive(Default)]
pub struct Shared {
    pub values: SharedValues,
    pub mailbox: Mailbox,
    pub meters: PeakMeters,
    pub tail_analyser: TailAnalyser,
    pub side_chain: SideChain,
    pub window_size: Mutex<Option<WindowSize>>,
    pub draft: Mutex<Option<Draft>>,
    /// The share of a fit that is done.
    pub fit_progress: AtomicF64,
    /// The slots that have gone to another param, whose automation the host has yet to drop.
    pub reassigned: Mutex<Vec<ParamSlot>>,
    view: Mutex<Arc<WindowState>>,
    commands: Mutex<Vec<WindowCommand>>,
    notifications: AtomicU8,
    /// Asks for a call on the main thread. Never call it on the audio thread.
    wake_host: Option<Box<dyn Fn() + Send + Sync>>,
}

impl Shared {
    pub fn new(wake_host: Option<Box<dyn Fn() + Send + Sync>>) -> Self {
        Self { wake_host, ..Self::default() }
    }

    pub fn view(&self) -> Arc<WindowState> {
        lock(&self.view).clone()
    }

    pub fn show(&self, view: WindowState) {
        *lock(&self.view) = Arc::new(view);
    }

    pub fn command(&self, command: WindowCommand) {
        lock(&self.commands).push(command);
        self.mailbox.ring();
    }

    /// From the window, for the sound and for the host. Each gesture is a step to undo.
    pub fn perform(&self, slot: ParamSlot, gesture: Gesture) {
        if gesture != Gesture::End && !self.values.is_held(slot) && slot != ParamSlot::BYPASS {
            self.command(WindowCommand::Touched(slot, self.values.shown(slot)));
        }
        self.perform_unrecorded(slot, gesture);
    }

    pub fn perform_unrecorded(&self, slot: ParamSlot, gesture: Gesture) {
        self.values.perform(slot, gesture);
        self.mailbox.request_step();
        self.wake_host();
    }

    pub fn wake_host(&self) {
        self.wake_host.iter().for_each(|wake| wake());
    }

    pub fn take_commands(&self) -> Vec<WindowCommand> {
        std::mem::take(&mut lock(&self.commands))
    }

    pub fn announce(&self, notifications: Notification) {
        self.notifications.fetch_or(1 << notifications as u8, Relaxed);
        self.wake_host();
    }

    /// Whether it has been announced since it was last taken.
    pub fn take(&self, notifications: Notification) -> bool {
        self.notifications.fetch_and(!(1 << notifications as u8), Relaxed)
            & (1 << notifications as u8)
            != 0
    }
}
