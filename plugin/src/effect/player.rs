//! The audio thread's half of an instance.
//!
//! Most params are computed here, at the frame of the host's event. The others take a compilation,
//! which only the worker may do. In real time it is rung, and its work is heard when it is done.
//! In a bounce it is waited for, at frames that depend on the automation alone.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::Instant;

use velour_core::contract::peak;
use velour_runtime::instance::{HostTime, ProcessError};

use super::pace::HostPace;
use super::transport::{HostTransport, TransportTracker};
use crate::adapter::{AdapterProcessor, MAX_FRAMES, TrackLayout};
use crate::buffers::HostBuffers;
use crate::guard::guarded;
use crate::shared::{AtomicF64, ParamSlot, Shared, SharedValues};

/// How often a bounce waits for the worker, at most.
const TICKS_PER_SECOND: u32 = 250;
/// At one tick. Getting ready to glide, gliding and fading take one each.
const MAX_STEPS: usize = 8;
/// How often an open window hears of the params that move here.
const VIEWS_PER_SECOND: u32 = 10;
/// A host that has kept to the clock for this long is not bouncing.
const SURELY_REAL_TIME_S: u64 = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    Param(ParamSlot, f64),
    Transport(HostTransport),
}

/// What a block has left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    Sounding,
    /// The block was silent, but the patch's clock has to go on.
    Idle,
    /// The block was silent, and the host need not call until the input sounds.
    Asleep,
}

/// What the host says that it is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// It may run ahead of the clock, but must never be kept waiting.
    RealTime,
    /// Nothing, or what hosts also say while they bounce.
    Unknown,
    Offline,
}

pub struct Player {
    processor: AdapterProcessor,
    shared: Arc<Shared>,
    track: TrackLayout,
    input: Vec<f32>,
    output: Vec<f32>,
    pace: HostPace,
    transport: TransportTracker,
    /// Whether all of the block so far has been left out.
    is_idle: bool,
    /// Frames since it was made or reset.
    position: u64,
    next_tick: u64,
    next_view: u64,
    /// The latest at which the host was seen to bounce.
    last_bounce: u64,
    is_lockstep: bool,
    /// Whether the worker has something to hear.
    needs_worker: bool,
    was_reset: bool,
    has_failed: bool,
}

impl Player {
    pub(super) fn new(
        processor: AdapterProcessor,
        shared: Arc<Shared>,
        track: TrackLayout,
    ) -> Self {
        Self {
            processor,
            shared,
            track,
            input: vec![0.0; MAX_FRAMES * track.buses.inputs()],
            output: vec![0.0; MAX_FRAMES * track.buses.outputs],
            pace: HostPace::default(),
            transport: TransportTracker::default(),
            is_idle: false,
            position: 0,
            next_tick: 0,
            next_view: 0,
            last_bounce: 0,
            is_lockstep: false,
            needs_worker: false,
            was_reset: false,
            has_failed: false,
        }
    }

    pub fn track(&self) -> TrackLayout {
        self.track
    }

    /// `changes` come in the order of their frames.
    pub fn process(
        &mut self,
        buffers: &HostBuffers<'_>,
        mode: Mode,
        changes: impl Iterator<Item = (usize, Change)>,
    ) -> Activity {
        self.is_idle = self.processor.is_asleep();
        if !self.has_failed && guarded(|| self.run_block(buffers, mode, changes)).is_err() {
            self.has_failed = true;
            self.shared.mailbox.has_failed.store(true, SeqCst);
            self.shared.mailbox.request_step();
        }
        if self.has_failed {
            buffers.silence(0..buffers.frames());
        }
        match self.is_idle {
            true if self.processor.has_clock() || self.wants_step() => Activity::Idle,
            true => Activity::Asleep,
            false => Activity::Sounding,
        }
    }

    /// Forgets all sound.
    pub fn reset(&mut self) {
        self.was_reset |= self.processor.has_sounded();
        self.has_failed |= guarded(|| self.processor.reset()).is_err();
        (self.position, self.next_tick, self.pace) = (0, 0, HostPace::default());
        (self.next_view, self.last_bounce) = (0, 0);
        self.transport.reset();
        self.shared.mailbox.has_sounded.store(false, SeqCst);
    }

    fn run_block(
        &mut self,
        buffers: &HostBuffers<'_>,
        mode: Mode,
        changes: impl Iterator<Item = (usize, Change)>,
    ) {
        let (frames, mut done) = (buffers.frames(), 0);
        if frames > 0 {
            let is_ahead =
                self.pace.is_ahead(Instant::now(), frames as f64 / f64::from(self.track.rate_hz));
            self.is_lockstep = mode == Mode::Offline || (is_ahead && mode == Mode::Unknown);
            if self.is_lockstep {
                self.last_bounce = self.position;
            }
            self.shared.mailbox.is_lockstep.store(self.is_lockstep, SeqCst);
        }
        self.processor.receive(self.time());
        for (frame, change) in changes {
            let frame = frame.clamp(done, frames);
            self.run(buffers, mode, done..frame);
            done = frame;
            let values = &self.shared.values;
            let (key, is_new) = match change {
                Change::Param(slot, position) => {
                    (slot.0, values.automate(slot, position) && slot != ParamSlot::BYPASS)
                }
                Change::Transport(host) => {
                    let now_s = self.position as f64 / f64::from(self.track.rate_hz);
                    self.transport
                        .update(host, now_s)
                        .into_iter()
                        .for_each(|own| self.processor.locate(own));
                    let tempo = host.tempo_bpm.unwrap_or(0.0);
                    (SharedValues::TEMPO_KEY, tempo > 0.0 && values.tempo.set(tempo) != tempo)
                }
            };
            self.needs_worker |= is_new && !self.processor.handles(key);
        }
        self.run(buffers, mode, done..frames);
        // The first block may turn out to be a bounce's, and then the second must find all as it is.
        let is_free = !self.is_lockstep && (frames == 0 || !self.pace.is_unknown());
        if is_free && self.wants_step() {
            self.needs_worker = false;
            self.shared.mailbox.request_step();
        }
    }

    fn run(&mut self, buffers: &HostBuffers<'_>, mode: Mode, mut frames: Range<usize>) {
        let (buses, tick) =
            (self.track.buses, u64::from(self.track.rate_hz.div_ceil(TICKS_PER_SECOND)));
        while !frames.is_empty() {
            let mut count = frames.len().min(MAX_FRAMES);
            let mut next_frame = self.follow_params();
            if self.is_lockstep && (self.was_reset || self.wants_step()) {
                if self.position >= self.next_tick {
                    self.wait_for_worker(mode);
                    (self.next_tick, next_frame) = (self.position + tick, self.follow_params());
                }
                count = count.min((self.next_tick - self.position) as usize);
            }
            count = next_frame.map_or(count, |frame| count.min((frame - self.position) as usize));
            if self.position == 0 {
                self.shared.mailbox.has_sounded.store(true, SeqCst);
                self.was_reset = false;
            }
            let now = frames.start..frames.start + count;
            let (input, output) = (
                &mut self.input[..count * buses.inputs()],
                &mut self.output[..count * buses.outputs],
            );
            let falls_back = self.shared.side_chain.falls_back(buffers, now.clone(), buses.side);
            let buffers = if falls_back { buffers.with_main_as_side_chain() } else { *buffers };
            // Copying a host's channels in and out would be most of what an idle patch costs.
            let is_unfed = self.processor.is_asleep()
                && buffers.is_silent(now.clone(), buses.main, buses.side);
            if is_unfed {
                input.fill(0.0);
            } else {
                buffers.read(now.clone(), buses.main, buses.side, input);
            }
            self.processor.set_bypassed(self.shared.values.asked(ParamSlot::BYPASS) >= 0.5);
            if let Err(error) = self.processor.process(input, output) {
                self.shared
                    .mailbox
                    .has_bad_input
                    .fetch_or(error == ProcessError::InputNotFinite, SeqCst);
                self.needs_worker = true;
            }
            if is_unfed && self.processor.is_asleep() && peak(output) == 0.0 {
                buffers.silence(now);
            } else {
                buffers.write(now, buses.outputs, output);
                self.is_idle = false;
            }
            let meters = &self.shared.meters;
            if meters.is_wanted.load(Relaxed) {
                meter(input, buses.inputs(), buses.main, &meters.input);
                meter(output, buses.outputs, buses.outputs, &meters.output);
            }
            (frames.start, self.position) = (frames.start + count, self.position + count as u64);
        }
    }

    /// Gives the frame by which it has to be called again.
    fn follow_params(&mut self) -> Option<u64> {
        let (time, shared) = (self.time(), &self.shared);
        let following = self.processor.follow_params(time, |key| shared.values.by_key(key));
        self.needs_worker |= following.needs_step;
        if following.has_moved {
            shared.tail_analyser.forget_tail();
            let is_shown = shared.meters.is_wanted.load(Relaxed) && !self.is_lockstep;
            if is_shown && self.position >= self.next_view {
                self.next_view = self.position + u64::from(self.track.rate_hz / VIEWS_PER_SECOND);
                self.needs_worker = true;
            }
        }
        if following.wants_engine {
            shared.mailbox.ring();
        }
        following.next_frame
    }

    fn time(&self) -> HostTime {
        let (frame, rate_hz) = (self.position, self.track.rate_hz);
        let may_bounce = frame < self.last_bounce + SURELY_REAL_TIME_S * u64::from(rate_hz);
        HostTime { frame, rate_hz, may_bounce }
    }

    fn wants_step(&self) -> bool {
        self.needs_worker || self.shared.mailbox.is_busy.load(SeqCst)
    }

    fn wait_for_worker(&mut self, mode: Mode) {
        let (mailbox, start) = (&self.shared.mailbox, Instant::now());
        mailbox.sound_s.set(self.position as f64 / f64::from(self.track.rate_hz));
        mailbox.wants_new_engine.store(self.position == 0, SeqCst);
        self.was_reset = false;
        let deadline = (mode != Mode::Offline).then(|| start + self.pace.patience());
        for _ in 0..MAX_STEPS {
            // A step that has run out of time is waited for again at the next tick.
            self.needs_worker = !mailbox.wait_for_step(deadline);
            _ = self.processor.process(&mut [], &mut []);
            if self.needs_worker || !mailbox.can_go_on.load(SeqCst) {
                break;
            }
        }
        self.pace.count_wait(start.elapsed());
    }
}

/// Of each frame's first `channels`, the even ones count as left and the odd ones as right.
fn meter(frames: &[f32], width: usize, channels: usize, peaks: &[AtomicF64; 2]) {
    for side in 0..channels.max(2) {
        let samples = frames.iter().skip(side % channels.max(1)).step_by(width.max(1));
        peaks[side % 2]
            .raise_to(samples.fold(0.0, |peak: f32, sample| peak.max(sample.abs())).into());
    }
}
