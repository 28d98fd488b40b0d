//! How the audio thread gets the worker to take a step, with no lock.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use velour_runtime::control_loop::Pacing;

use super::atomic_float::AtomicF64;

/// Most steps are over before a sleep would be.
const YIELDS_BEFORE_SLEEP: u32 = 2000;
const SLEEP: Duration = Duration::from_micros(100);

#[derive(Default)]
pub struct Mailbox {
    worker: OnceLock<Thread>,
    is_rung: AtomicBool,
    requested: AtomicU64,
    served: AtomicU64,
    /// From the audio thread.
    pub has_sounded: AtomicBool,
    pub is_lockstep: AtomicBool,
    pub sound_s: AtomicF64,
    pub wants_new_engine: AtomicBool,
    pub has_bad_input: AtomicBool,
    pub has_failed: AtomicBool,
    /// From the worker: whether it wants a step after more sound, and whether it wants one at once.
    pub is_busy: AtomicBool,
    pub can_go_on: AtomicBool,
}

impl Mailbox {
    pub fn pacing(&self) -> Pacing {
        match (self.has_sounded.load(SeqCst), self.is_lockstep.load(SeqCst)) {
            (false, _) => Pacing::Silent,
            (true, true) => Pacing::Lockstep(Duration::from_secs_f64(self.sound_s.get())),
            (true, false) => Pacing::RealTime,
        }
    }

    pub fn set_worker(&self, worker: Thread) {
        _ = self.worker.set(worker);
    }

    /// Wakes the worker. It never blocks.
    pub fn ring(&self) {
        self.is_rung.store(true, SeqCst);
        self.worker.get().into_iter().for_each(Thread::unpark);
    }

    pub fn request_step(&self) -> u64 {
        let number = self.requested.fetch_add(1, SeqCst) + 1;
        self.ring();
        number
    }

    /// Only for a bounce. Gives whether the step was over by the deadline.
    pub fn wait_for_step(&self, deadline: Option<Instant>) -> bool {
        let (number, mut yields) = (self.request_step(), 0..YIELDS_BEFORE_SLEEP);
        while self.served.load(SeqCst) < number {
            if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                return false;
            }
            if yields.next().is_some() { thread::yield_now() } else { thread::sleep(SLEEP) }
        }
        true
    }

    /// On the worker: the latest request, if that has not been served.
    pub fn open_request(&self) -> Option<u64> {
        Some(self.requested.load(SeqCst)).filter(|&number| number > self.served.load(SeqCst))
    }

    pub fn serve(&self, request: u64) {
        self.served.store(request, SeqCst);
    }

    /// On the worker. The flag is needed as well, since a channel may have used up an `unpark`.
    pub fn sleep(&self, longest: Option<Duration>) {
        if !self.is_rung.load(SeqCst) {
            longest.map_or_else(thread::park, thread::park_timeout);
        }
        self.is_rung.store(false, SeqCst);
    }
}
