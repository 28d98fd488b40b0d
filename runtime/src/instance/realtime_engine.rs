//! The engine on the audio thread, with its swaps and param events, its bypass and its recovery from a blow-up.

use std::sync::atomic::Ordering::Relaxed;

use velour_core::engine::{BlowUp, Engine, ParamEvent};
use velour_core::reload::Reloadable;

use super::bypass::{Bypass, DryDelay};
use super::hosted::{HostTime, ParamTracker, TrackerStatus};
use super::queues::{AudioEnd, MAX_PARAM_EVENTS, MAX_REPLIES_PER_SWAP, Reply};
use super::ramp::Ramp;
use super::sleep::SleepDetector;

pub struct RealtimeEngine {
    engine: Reloadable,
    queues: AudioEnd,
    /// Those whose frame has not come, in the order sent.
    events: Vec<ParamEvent>,
    /// For a host that moves params on this thread.
    tracker: Option<ParamTracker>,
    /// For a host that lets an idle patch sleep.
    sleep: Option<SleepDetector>,
    level: Ramp,
    bypass: Bypass,
    is_halted: bool,
}

impl RealtimeEngine {
    pub(super) fn new(
        engine: Engine,
        rate_hz: u32,
        dry: DryDelay,
        queues: AudioEnd,
        tracker: Option<ParamTracker>,
    ) -> Self {
        Self {
            engine: Reloadable::new(engine),
            queues,
            events: Vec::with_capacity(MAX_PARAM_EVENTS),
            tracker,
            sleep: None,
            level: Ramp::new(true, rate_hz),
            bypass: Bypass::new(dry, rate_hz),
            is_halted: false,
        }
    }

    pub fn engine(&self) -> &Engine {
        self.engine.engine()
    }

    pub fn engine_mut(&mut self) -> &mut Engine {
        self.engine.engine_mut()
    }

    /// From now on the patch is not computed while it has rung out and its input is silent.
    pub fn allow_sleep(&mut self, rate_hz: u32) {
        self.sleep = Some(SleepDetector::new(rate_hz));
    }

    pub fn is_asleep(&self) -> bool {
        self.sleep.as_ref().is_some_and(SleepDetector::is_asleep)
    }

    pub fn fade_frames_left(&self) -> usize {
        self.engine.fade_frames_left()
    }

    /// Both are interleaved and equally long, and the input is finite. A swap that is waiting begins
    /// at the first frame, even if there is none.
    pub fn process(&mut self, input: &[f32], output: &mut [f32]) -> Result<(), BlowUp> {
        self.handle_commands();
        let outcome = self.run_engine(input, output);
        self.queues.flags.position.store(self.engine().position(), Relaxed);
        if !self.level.is_up() {
            for frame in output.chunks_exact_mut(self.engine().output_channels()) {
                let level = self.level.advance();
                frame.iter_mut().for_each(|sample| *sample *= level);
            }
        }
        self.bypass.process(input, output);
        if self.level.is_down() && !self.is_halted {
            self.restart();
        }
        // The room was checked when the swap began; a failed push would free it here.
        if let Some(swap) = self.engine.take_spent() {
            _ = self.queues.replies.push(Reply::Spent(swap));
        }
        outcome
    }

    pub fn reset(&mut self) {
        self.engine.reset();
        self.bypass.reset();
    }

    /// The same, and the patch's time starts again from zero, as that of the host's [`HostTime`]s does.
    pub fn rewind(&mut self) {
        self.engine.rewind();
        self.sleep.iter_mut().for_each(SleepDetector::rewind);
        self.queues.flags.arrival.store(0, Relaxed);
        self.tracker.iter_mut().for_each(ParamTracker::restart);
    }

    /// Takes all that the controller has sent.
    pub fn receive(&mut self, time: HostTime) {
        // Params are sent after the swaps and param events that they go with, so they are counted first.
        let count = self.tracker.as_ref().map_or(0, ParamTracker::waiting);
        if count > 0 || time.frame == 0 {
            self.handle_commands();
            self.apply_events();
            self.tracker.iter_mut().for_each(|own| own.receive(count, &mut self.engine, time));
        }
    }

    /// Whether [`Self::follow_params`] moves the param of this key.
    pub fn handles(&self, key: usize) -> bool {
        self.tracker.as_ref().is_some_and(|tracker| tracker.handles(key))
    }

    /// As [`ParamTracker::follow`].
    pub fn follow_params(&mut self, time: HostTime, ask: impl Fn(usize) -> f64) -> TrackerStatus {
        self.receive(time);
        let follow = |tracker: &mut ParamTracker| tracker.follow(&mut self.engine, time, ask);
        let status = self.tracker.as_mut().map(follow).unwrap_or_default();
        if status.has_moved || status.next_frame.is_some() {
            self.keep_awake(0);
        }
        status
    }

    /// Silences the patch until the next swap, which starts it afresh.
    pub fn halt(&mut self) {
        self.is_halted = true;
    }

    fn keep_awake(&mut self, until: u64) {
        self.sleep.iter_mut().for_each(|sleep| sleep.keep_awake(&mut self.engine, until));
    }

    fn handle_commands(&mut self) {
        let AudioEnd { swaps, replies, events, flags, .. } = &mut self.queues;
        // A swap is sent before the param events that need it, so it is looked for after them.
        self.events.extend(std::iter::from_fn(|| events.pop().ok()));
        self.bypass.set(flags.is_bypassed.load(Relaxed));
        if flags.wants_clearing.load(Relaxed) {
            flags.wants_clearing.store(false, Relaxed);
            self.level.is_rising = false;
        }
        if let Some(tracker) = &mut self.tracker
            && !(self.events.is_empty() && swaps.is_empty())
        {
            tracker.yield_to_change(&mut self.engine);
        }
        if self.engine.is_ready()
            && replies.slots() >= MAX_REPLIES_PER_SWAP
            && let Ok((swap, mut dry)) = swaps.pop()
        {
            self.sleep.iter_mut().for_each(|sleep| sleep.keep_awake(&mut self.engine, 0));
            self.engine.begin(swap);
            dry.iter_mut().for_each(|dry| std::mem::swap(dry, &mut self.bypass.dry));
            self.tracker.iter_mut().for_each(ParamTracker::count_swap);
            // There is nothing to fade from, and the old patch would only blow up again.
            if std::mem::take(&mut self.is_halted) {
                self.restart();
            }
            _ = self.queues.replies.push(Reply::Swapped(dry));
        }
    }

    fn run_engine(&mut self, input: &[f32], output: &mut [f32]) -> Result<(), BlowUp> {
        if self.is_halted {
            self.apply_events();
            output.fill(0.0);
            return Ok(());
        }
        let was_fading = self.engine.fade_frames_left() > 0;
        self.run_between_events(input, output).inspect_err(|&blow_up| {
            output.fill(0.0);
            self.restart();
            // In a fade it may be the old patch's fault. If not, it will happen again.
            if !was_fading {
                self.halt();
                self.tracker.iter_mut().for_each(ParamTracker::suspend);
                _ = self.queues.replies.push(Reply::BlewUp(blow_up));
            }
        })
    }

    fn run_between_events(
        &mut self,
        mut input: &[f32],
        mut output: &mut [f32],
    ) -> Result<(), BlowUp> {
        let (inputs, outputs) = (self.engine().input_channels(), self.engine().output_channels());
        while let Some(frames) =
            self.apply_events().filter(|&frames| frames < (output.len() / outputs) as u64)
        {
            let before;
            (before, output) = output.split_at_mut(frames as usize * outputs);
            self.run_stretch(input, before)?;
            input = &input[frames as usize * inputs..];
        }
        self.run_stretch(input, output)
    }

    fn run_stretch(&mut self, input: &[f32], output: &mut [f32]) -> Result<(), BlowUp> {
        match &mut self.sleep {
            Some(sleep) => sleep.process(&mut self.engine, input, output),
            None => self.engine.process(input, output),
        }
    }

    /// Follows those that are due, and gives the frames until the next.
    fn apply_events(&mut self) -> Option<u64> {
        let now = self.engine().position();
        for event in self.events.extract_if(.., |event| event.start <= now) {
            let arrival = self.engine.follow(&event);
            self.queues.flags.arrival.fetch_max(arrival, Relaxed);
            self.sleep.iter_mut().for_each(|sleep| sleep.keep_awake(&mut self.engine, arrival));
            // There is room for all that can be sent.
            _ = self.queues.retired_events.push(event);
        }
        self.events.iter().map(|event| event.start - now).min()
    }

    fn restart(&mut self) {
        self.engine.reset();
        self.level.restart();
    }
}
