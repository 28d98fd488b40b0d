//! Tells when a device that was opened has stopped working.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use cpal::ErrorKind;

use super::cards::StreamDirection;

/// A device that moves nothing for this long is gone.
const LONGEST_STALL: Duration = Duration::from_secs(3);

/// What one stream's callbacks have seen.
#[derive(Default)]
pub struct Health {
    pub dropouts: AtomicU64,
    pub callbacks: AtomicU64,
    is_gone: AtomicBool,
    is_changed: AtomicBool,
    has_crashed: AtomicBool,
}

/// Held during a callback. Without it, a panic there would pass for a device that has stalled.
pub(super) struct CrashGuard<'a>(&'a Health);

impl Drop for CrashGuard<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.has_crashed.store(true, Relaxed);
        }
    }
}

impl Health {
    pub(super) fn guard(&self) -> CrashGuard<'_> {
        CrashGuard(self)
    }

    /// ALSA calls this on the audio thread.
    pub fn note(&self, error: ErrorKind) {
        match error {
            // A stream that follows the default to another device has a gap, and another latency.
            ErrorKind::Xrun | ErrorKind::DeviceChanged => _ = self.dropouts.fetch_add(1, Relaxed),
            ErrorKind::DeviceNotAvailable => self.is_gone.store(true, Relaxed),
            ErrorKind::StreamInvalidated => self.is_changed.store(true, Relaxed),
            // PulseAudio gives passing errors while it starts. One that lasts shows as a stall.
            _ => {}
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    Gone,
    /// Its rate has been set from outside, or another device has become the default.
    Changed,
    /// Its callback has panicked.
    Crashed,
}

/// Watches one open stream from the control thread.
pub struct Watchdog {
    pub name: String,
    pub direction: StreamDirection,
    pub health: Arc<Health>,
    latest: (Instant, u64),
}

impl Watchdog {
    pub fn new(name: &str, direction: StreamDirection) -> Self {
        Self {
            name: name.into(),
            direction,
            health: Default::default(),
            latest: (Instant::now(), 0),
        }
    }

    pub fn loss(&mut self, now: Instant) -> Option<Loss> {
        if self.health.has_crashed.load(Relaxed) {
            return Some(Loss::Crashed);
        }
        let callbacks = self.health.callbacks.load(Relaxed);
        if callbacks != self.latest.1 {
            self.latest = (now, callbacks);
        }
        let has_stalled = now.saturating_duration_since(self.latest.0) > LONGEST_STALL;
        let changed = self.health.is_changed.load(Relaxed).then_some(Loss::Changed);
        (self.health.is_gone.load(Relaxed) || has_stalled).then_some(Loss::Gone).or(changed)
    }

    /// What has happened, as the start of a sentence.
    pub fn describe(&self, loss: Loss) -> String {
        let noun = if self.direction == StreamDirection::Input { "input" } else { "device" };
        let event = match loss {
            Loss::Gone => "has gone away",
            Loss::Changed => "has been changed from outside",
            Loss::Crashed => "was stopped by a fault in Velour's audio thread",
        };
        format!("the {noun} `{}` {event}", self.name)
    }
}

/// The streams of one run, the output first.
#[derive(Default)]
pub(crate) struct Streams(pub Vec<(cpal::Stream, Watchdog)>);

impl Streams {
    pub fn loss(&mut self) -> Option<(Loss, String)> {
        let now = Instant::now();
        self.0.iter_mut().find_map(|(_, watchdog)| {
            watchdog.loss(now).map(|loss| (loss, watchdog.describe(loss)))
        })
    }

    pub fn dropouts(&self) -> u64 {
        self.0.iter().map(|(_, watchdog)| watchdog.health.dropouts.load(Relaxed)).sum()
    }
}
