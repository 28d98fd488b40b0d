//! What the host's threads, the worker and the window of one instance have in common.

mod atomic_float;
mod gauge;
mod mailbox;
mod values;
mod view;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8};
use std::sync::{Arc, Mutex};

pub use atomic_float::AtomicF64;
pub use gauge::{Decays, Gauge};
pub use mailbox::Mailbox;
use serde::{Deserialize, Serialize};
pub use values::{Gesture, Slot, Values};
pub use view::{Command, Control, ControlKind, View};

use crate::guard::lock;

/// What the host has to be told on its main thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum News {
    /// The params' names, ranges or texts.
    Params,
    Values,
    Latency,
    /// The state differs in more than the params.
    State,
}

/// In points, which the host's scale turns into pixels.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct WindowSize {
    pub width: f32,
    pub height: f32,
}

/// The highest samples since the window last looked, for the first two channels.
#[derive(Default)]
pub struct Meters {
    pub is_wanted: AtomicBool,
    pub input: [AtomicF64; 2],
    pub output: [AtomicF64; 2],
}

pub struct Shared {
    pub values: Values,
    pub mailbox: Mailbox,
    pub meters: Meters,
    pub gauge: Gauge,
    pub window_size: Mutex<Option<WindowSize>>,
    view: Mutex<Arc<View>>,
    commands: Mutex<Vec<Command>>,
    news: AtomicU8,
    /// Asks for a call on the main thread. Never call it on the audio thread.
    wake_host: Box<dyn Fn() + Send + Sync>,
}

impl Shared {
    pub fn new(wake_host: Box<dyn Fn() + Send + Sync>) -> Self {
        let (values, mailbox, meters, gauge, window_size, view, commands, news) =
            Default::default();
        Self { values, mailbox, meters, gauge, window_size, view, commands, news, wake_host }
    }

    pub fn view(&self) -> Arc<View> {
        lock(&self.view).clone()
    }

    pub fn show(&self, view: View) {
        *lock(&self.view) = Arc::new(view);
    }

    pub fn command(&self, command: Command) {
        lock(&self.commands).push(command);
        self.mailbox.ring();
    }

    /// From the window, for the sound and for the host.
    pub fn perform(&self, slot: Slot, gesture: Gesture) {
        self.values.perform(slot, gesture);
        self.mailbox.request_step();
        (self.wake_host)();
    }

    pub fn take_commands(&self) -> Vec<Command> {
        std::mem::take(&mut lock(&self.commands))
    }

    pub fn announce(&self, news: News) {
        self.news.fetch_or(1 << news as u8, Relaxed);
        (self.wake_host)();
    }

    /// Whether it has been announced since it was last taken.
    pub fn take(&self, news: News) -> bool {
        self.news.fetch_and(!(1 << news as u8), Relaxed) & (1 << news as u8) != 0
    }
}
