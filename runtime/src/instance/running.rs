//! The engine on the audio thread, with its swaps and cues, its bypass and its recovery from a blow-up.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use velour_core::engine::{BlowUp, Cue, Engine};
use velour_core::reload::Reloadable;

use super::hosted::{Follower, Following, Moment};
use super::queues::{AudioEnd, MOST_CUES, MOST_REPLIES_PER_SWAP, Reply};
use super::ramp::Ramp;

pub(crate) struct Running {
    engine: Reloadable,
    queues: AudioEnd,
    /// Those whose frame has not come, in the order sent.
    cues: Vec<Cue>,
    /// For a host that moves params on this thread.
    follower: Option<Follower>,
    level: Ramp,
    bypass: Ramp,
    is_halted: bool,
}

impl Running {
    pub(super) fn new(
        engine: Engine,
        rate_hz: u32,
        queues: AudioEnd,
        follower: Option<Follower>,
    ) -> Self {
        Self {
            engine: Reloadable::new(engine),
            queues,
            cues: Vec::with_capacity(MOST_CUES),
            follower,
            level: Ramp::new(true, rate_hz),
            bypass: Ramp::new(false, rate_hz),
            is_halted: false,
        }
    }

    pub fn engine(&self) -> &Engine {
        self.engine.engine()
    }

    pub fn engine_mut(&mut self) -> &mut Engine {
        self.engine.engine_mut()
    }

    pub fn fade_frames_left(&self) -> usize {
        self.engine.fade_frames_left()
    }

    /// Both are interleaved and equally long, and the input is finite. A swap that is waiting begins
    /// at the first frame, even if there is none.
    pub fn process(&mut self, input: &[f32], output: &mut [f32]) -> Result<(), BlowUp> {
        self.obey();
        let outcome = self.run_engine(input, output);
        self.queues.switches.position.store(self.engine().position(), Relaxed);
        if !(self.level.is_up() && self.bypass.is_down()) {
            self.apply_ramps(input, output);
        }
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
    }

    /// The same, and the patch's time starts again from zero, as that of the host's [`Moment`]s does.
    pub fn rewind(&mut self) {
        self.engine.rewind();
        self.queues.switches.arrival.store(0, Relaxed);
        self.follower.iter_mut().for_each(Follower::restart);
    }

    /// Takes all that the controller has sent.
    pub fn receive(&mut self, moment: Moment) {
        // Params are sent after the swaps and cues that they go with, so they are counted first.
        let count = self.follower.as_ref().map_or(0, Follower::waiting);
        if count > 0 || moment.frame == 0 {
            self.obey();
            self.follow_cues();
            self.follower.iter_mut().for_each(|own| own.receive(count, &mut self.engine, moment));
        }
    }

    /// Whether [`Self::follow_params`] moves the param of this key.
    pub fn handles(&self, key: usize) -> bool {
        self.follower.as_ref().is_some_and(|follower| follower.handles(key))
    }

    /// As [`Follower::follow`].
    pub fn follow_params(&mut self, moment: Moment, ask: impl Fn(usize) -> f64) -> Following {
        self.receive(moment);
        let follow = |follower: &mut Follower| follower.follow(&mut self.engine, moment, ask);
        self.follower.as_mut().map(follow).unwrap_or_default()
    }

    /// Silences the patch until the next swap, which starts it afresh.
    pub fn halt(&mut self) {
        self.is_halted = true;
    }

    fn obey(&mut self) {
        let AudioEnd { swaps, replies, cues, switches, .. } = &mut self.queues;
        // A swap is sent before the cues that need it, so it is looked for after them.
        self.cues.extend(std::iter::from_fn(|| cues.pop().ok()));
        self.bypass.is_rising = switches.is_bypassed.load(Relaxed);
        if switches.wants_clearing.load(Relaxed) {
            switches.wants_clearing.store(false, Relaxed);
            self.level.is_rising = false;
        }
        if let Some(follower) = &mut self.follower
            && !(self.cues.is_empty() && swaps.is_empty())
        {
            follower.yield_to_change(&mut self.engine);
        }
        if self.engine.is_ready()
            && replies.slots() >= MOST_REPLIES_PER_SWAP
            && let Ok(swap) = swaps.pop()
        {
            self.engine.begin(swap);
            self.follower.iter_mut().for_each(Follower::count_swap);
            // There is nothing to fade from, and the old patch would only blow up again.
            if std::mem::take(&mut self.is_halted) {
                self.restart();
            }
            _ = self.queues.replies.push(Reply::Swapped(Instant::now()));
        }
    }

    fn run_engine(&mut self, input: &[f32], output: &mut [f32]) -> Result<(), BlowUp> {
        if self.is_halted {
            self.follow_cues();
            output.fill(0.0);
            return Ok(());
        }
        let was_fading = self.engine.fade_frames_left() > 0;
        self.run_from_cue_to_cue(input, output).inspect_err(|&blow_up| {
            output.fill(0.0);
            self.restart();
            // In a fade it may be the old patch's fault. If not, it will happen again.
            if !was_fading {
                self.halt();
                self.follower.iter_mut().for_each(Follower::suspend);
                _ = self.queues.replies.push(Reply::BlewUp(blow_up));
            }
        })
    }

    fn run_from_cue_to_cue(
        &mut self,
        mut input: &[f32],
        mut output: &mut [f32],
    ) -> Result<(), BlowUp> {
        let (inputs, outputs) = (self.engine().input_channels(), self.engine().output_channels());
        while let Some(frames) =
            self.follow_cues().filter(|&frames| frames < (output.len() / outputs) as u64)
        {
            let before;
            (before, output) = output.split_at_mut(frames as usize * outputs);
            self.engine.process(input, before)?;
            input = &input[frames as usize * inputs..];
        }
        self.engine.process(input, output)
    }

    /// Follows those that are due, and gives the frames until the next.
    fn follow_cues(&mut self) -> Option<u64> {
        let now = self.engine().position();
        for cue in self.cues.extract_if(.., |cue| cue.start <= now) {
            self.queues.switches.arrival.fetch_max(self.engine.follow(&cue), Relaxed);
            // There is room for all that can be sent.
            _ = self.queues.spent_cues.push(cue);
        }
        self.cues.iter().map(|cue| cue.start - now).min()
    }

    fn apply_ramps(&mut self, input: &[f32], output: &mut [f32]) {
        let (inputs, outputs) = (self.engine().input_channels(), self.engine().output_channels());
        for (frame, wet) in output.chunks_exact_mut(outputs).enumerate() {
            let (level, bypass) = (self.level.advance(), self.bypass.advance());
            let mut dry = input[frame * inputs..][..inputs].iter().cycle();
            for wet in wet {
                *wet = *wet * level * (1.0 - bypass) + dry.next().unwrap_or(&0.0) * bypass;
            }
        }
    }

    fn restart(&mut self) {
        self.engine.reset();
        self.level.restart();
    }
}
