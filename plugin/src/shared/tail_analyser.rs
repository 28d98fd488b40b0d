//! Measures the tail and the decay times of the latest patch, on a thread that starts when either
//! is first wanted.

use std::ops::ControlFlow;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use velour_lab::decay_times::{self, OctaveDecay};
use velour_patchlang::CompiledPatch;
use velour_runtime::instance::{LivePatch, Tail};

use super::atomic_float::AtomicF64;
use crate::adapter::measure_tail;
use crate::guard::{guarded, lock};

/// With no window to show it, a patch is measured once it has rested this long.
const REST: Duration = Duration::from_millis(300);
/// A measurement of an outdated patch is given up after this, so the plot moves with a knob if it can.
const PATIENCE: Duration = Duration::from_millis(400);
const LONGEST_WAIT_FOR_TAIL: Duration = Duration::from_millis(500);
const MAX_SAMPLES_ANALYSED: usize = 1 << 21;

#[derive(Clone, Default)]
pub struct Decays {
    pub octaves: Vec<OctaveDecay>,
    /// Whether the patch has changed since.
    pub is_outdated: bool,
}

#[derive(Default)]
struct AnalysisJob {
    /// The latest, and since when.
    patch: Option<(LivePatch, Instant)>,
    revision: u64,
    /// The revisions that have been measured.
    of_tail: u64,
    of_decays: u64,
    octaves: Vec<OctaveDecay>,
    wants_tail: bool,
    wants_decays: bool,
    is_awaited: bool,
    is_closed: bool,
}

#[derive(Default)]
struct AnalyserState {
    work: Mutex<AnalysisJob>,
    changed: Condvar,
    tail_s: AtomicF64,
}

#[derive(Default)]
pub struct TailAnalyser {
    bench: Arc<AnalyserState>,
    thread: Mutex<Option<JoinHandle<()>>>,
}

impl TailAnalyser {
    pub fn follow(&self, patch: LivePatch) {
        let mut work = lock(&self.bench.work);
        (work.patch, work.revision) = (Some((patch, Instant::now())), work.revision + 1);
        self.bench.tail_s.set(f64::INFINITY);
        self.bench.changed.notify_all();
    }

    /// For a patch that has moved on. It never blocks.
    pub fn forget_tail(&self) {
        self.bench.tail_s.set(f64::INFINITY);
    }

    /// Until the latest patch has been measured, its tail is taken to be this.
    pub fn assume_tail(&self, tail_s: f64) {
        self.bench.tail_s.set(tail_s);
    }

    /// Infinite while it is not known, so that no host cuts it short. It never blocks.
    pub fn tail_s(&self) -> f64 {
        self.bench.tail_s.get()
    }

    /// From now on the tail is kept up to date. The first call waits a little for it.
    pub fn want_tail(&self) {
        self.start();
        let mut work = lock(&self.bench.work);
        if !std::mem::replace(&mut work.wants_tail, true) {
            work.is_awaited = true;
            self.bench.changed.notify_all();
            let is_unknown = |work: &mut AnalysisJob| {
                work.of_tail != work.revision && self.tail_s().is_infinite()
            };
            drop(self.bench.changed.wait_timeout_while(work, LONGEST_WAIT_FOR_TAIL, is_unknown));
        }
    }

    pub fn want_decays(&self, is_wanted: bool) {
        self.start();
        lock(&self.bench.work).wants_decays = is_wanted;
        self.bench.changed.notify_all();
    }

    pub fn decays(&self) -> Decays {
        let work = lock(&self.bench.work);
        Decays { octaves: work.octaves.clone(), is_outdated: work.of_decays != work.revision }
    }

    /// Ends the thread.
    pub fn close(&self) {
        lock(&self.bench.work).is_closed = true;
        self.bench.changed.notify_all();
        _ = lock(&self.thread).take().map(JoinHandle::join);
    }

    fn start(&self) {
        let (mut thread, bench) = (lock(&self.thread), self.bench.clone());
        if thread.is_none() && !lock(&bench.work).is_closed {
            let builder = thread::Builder::new().name("velour tail".into());
            *thread = builder.spawn(move || bench.run()).ok();
        }
    }
}

impl AnalyserState {
    fn run(&self) {
        while let Some((patch, revision, wants_decays)) = self.next() {
            if guarded(|| self.measure(&patch.into_refreshed(), revision, wants_decays)).is_err() {
                let mut work = lock(&self.work);
                (work.of_tail, work.of_decays, work.octaves) = (revision, revision, Vec::new());
            }
        }
    }

    /// Waits for something to measure. `None` once it is closed.
    fn next(&self) -> Option<(LivePatch, u64, bool)> {
        let mut work = lock(&self.work);
        while !work.is_closed {
            let needs_decays = work.wants_decays && work.of_decays != work.revision;
            let needs_tail = work.wants_tail && work.of_tail != work.revision;
            let mut pause = Duration::from_secs(3600);
            if let Some((patch, since)) = work.patch.as_ref().filter(|_| needs_decays || needs_tail)
            {
                pause = REST.saturating_sub(since.elapsed());
                if needs_decays || work.is_awaited || pause.is_zero() {
                    let next = (patch.clone(), work.revision, needs_decays);
                    work.is_awaited = false;
                    return Some(next);
                }
            }
            work = self.changed.wait_timeout(work, pause).unwrap_or_else(PoisonError::into_inner).0;
        }
        None
    }

    fn measure(&self, patch: &CompiledPatch, revision: u64, wants_decays: bool) {
        let (start, rate_hz, mut response) = (Instant::now(), f64::from(patch.rate_hz), Vec::new());
        let goes_on = || {
            let work = lock(&self.work);
            !work.is_closed
                && (work.revision == revision || (wants_decays && start.elapsed() < PATIENCE))
        };
        let tail = measure_tail(patch, |samples| {
            if wants_decays && response.len() < MAX_SAMPLES_ANALYSED {
                response.extend(samples.iter().map(|&sample| f64::from(sample)));
            }
            if goes_on() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        let mut work = lock(&self.work);
        if work.revision == revision {
            self.tail_s.set(match tail {
                Tail::Samples(frames) => frames as f64 / rate_hz,
                Tail::Endless => f64::INFINITY,
            });
        }
        work.of_tail = revision;
        drop(work);
        self.changed.notify_all();
        if wants_decays && goes_on() {
            let octaves = decay_times::by_octave(&response, rate_hz, patch.latency_frames());
            if let Some(octaves) = octaves.map(|octave| goes_on().then_some(octave)).collect() {
                let mut work = lock(&self.work);
                (work.of_decays, work.octaves) = (revision, octaves);
            }
        }
    }
}
