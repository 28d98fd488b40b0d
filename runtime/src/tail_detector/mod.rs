//! Decides when a patch has rung out: when the state that its input excited has died away.
//!
//! Silence alone proves nothing, since an echo may still be on its way through a delay. So the
//! output must stay quiet for as long as all of the patch's memory, and that quiet is then left off.
//! For a linear patch that is proof. In any other a gate may be hiding a tail, so its state is
//! watched too. What the patch sounds like for ever with no input does not count.
//!
//! The lines of an FDN add up to many seconds, so those that are seen to be empty are not waited for.

mod excited_state;
mod limits;
mod self_noise;

use std::f32::consts::PI;

use velour_core::Circuit;
use velour_core::circuit::InputReach;
use velour_core::contract::{InstructionSet, peak};
use velour_core::engine::Engine;
use velour_files::stream::Format;

use self::excited_state::ExcitedState;
use self::limits::{LONGEST_PAUSE_S, QUIET, ROUNDING, cap_frames, hold_frames};
use self::self_noise::SelfNoise;
pub use self::self_noise::SelfNoiseCache;

/// Quiet that is held back is kept up to this length; the rest is written as zeros if sound returns.
const MAX_HELD_SAMPLES: usize = 1 << 24;
/// The state is looked at this often, or less often if that would read more samples per frame.
const LOOK_INTERVAL_S: f64 = 0.1;
const MAX_READS_PER_FRAME: u64 = 48;
/// The fade that follows the last sample above a floor.
const FADE_S: f64 = 0.02;
/// A tail is passed on in blocks of this size where no single frame can decide anything.
const BLOCK_FRAMES: usize = 512;

pub struct TailDetector {
    format: Format,
    instructions: InstructionSet,
    memory_frames: u64,
    peak: f32,
    position: u64,
    /// The input's length, once that is known.
    input_frames: Option<u64>,
    /// The frame by which the last reload or envelope is over. Until then silence proves nothing.
    settled: u64,
    /// How many of the latest frames after the input are quiet.
    quiet: u64,
    held: Vec<f32>,
    /// `None` until the first look, which is when the input has ended and the patch has settled.
    next_look: Option<u64>,
    state: Option<ExcitedState>,
    own_sound: Option<SelfNoise>,
    cache: SelfNoiseCache,
    /// What counts as quiet in place of [`QUIET`].
    floor: Option<f32>,
}

impl TailDetector {
    pub fn new(
        memory_frames: u64,
        settled: u64,
        format: Format,
        instructions: InstructionSet,
    ) -> Self {
        let (peak, position, input_frames, quiet, held) = Default::default();
        let (next_look, state, own_sound) = Default::default();
        Self {
            format,
            instructions,
            memory_frames,
            peak,
            position,
            input_frames,
            settled,
            quiet,
            held,
            next_look,
            state,
            own_sound,
            cache: SelfNoiseCache::default(),
            floor: None,
        }
    }

    /// Ends the tail at this share of the peak, with [`Self::fade_out`].
    pub fn with_floor(self, floor: Option<f32>) -> Self {
        Self { floor, ..self }
    }

    /// `cache` is shared by renders of the same circuit.
    pub fn with_cache(self, cache: SelfNoiseCache) -> Self {
        Self { cache, ..self }
    }

    /// It must be told before the frames after that are passed.
    pub fn end_input_at(&mut self, frames: u64) {
        self.input_frames = Some(frames);
    }

    /// For a patch whose memory has grown.
    pub fn remember(&mut self, memory_frames: u64) {
        self.memory_frames = self.memory_frames.max(memory_frames);
    }

    /// The longest that a tail can be.
    pub fn cap_frames(&self) -> u64 {
        cap_frames(self.memory_frames, self.format.rate_hz.into())
    }

    /// The frame by which the excited state has died away, if a gate can hide it.
    pub fn state_end(&self) -> Option<u64> {
        self.gated_state()?.end()
    }

    pub fn has_rung_out(&self) -> bool {
        self.is_quiet() && self.next_look.is_some()
    }

    /// The same, but a change may be still to come.
    pub fn is_quiet(&self) -> bool {
        let has_come = |end: u64| self.position >= end;
        let rate_hz = f64::from(self.format.rate_hz);
        self.quiet >= self.hold_frames_at(self.position)
            && (self.gated_state().is_none_or(|state| state.end().is_some_and(has_come))
                || self.quiet as f64 >= LONGEST_PAUSE_S * rate_hz)
            && self.own_sound.as_ref().is_none_or(|own| has_come(own.end))
    }

    fn gated_state(&self) -> Option<&ExcitedState> {
        self.state.as_ref().filter(|state| state.has_gates)
    }

    /// How long the output must have been quiet for the tail to end at `position`.
    fn hold_frames_at(&self, position: u64) -> u64 {
        let empty_at = self.state.as_ref().and_then(|state| state.empty_at(self.memory_frames));
        let is_empty = empty_at.is_some_and(|frame| frame <= position);
        hold_frames(if is_empty { 0 } else { self.memory_frames }, self.format.rate_hz.into())
    }

    /// Looks at `engine`, which runs `circuit`, if that is due. Gives the most frames that may be
    /// passed before the next call. Looks fall on fixed frames, so the size of blocks cannot matter.
    pub fn look(&mut self, engine: &mut Engine, circuit: &Circuit) -> u64 {
        let Some(first) = self.input_frames.map(|end| end.max(self.settled)) else {
            return u64::MAX;
        };
        if self.position == first && self.next_look.is_none() {
            let excitation = InputReach::of(circuit);
            self.own_sound =
                SelfNoise::new(circuit, &excitation, self.instructions, first, &self.cache);
            self.state = Some(ExcitedState::new(excitation, circuit));
            self.next_look = Some(first);
        }
        if let Some(state) = self.state.as_mut().filter(|_| self.next_look == Some(self.position)) {
            let unexcited = self.own_sound.as_mut().map(|own| &mut own.engine);
            state.look(engine, unexcited, self.peak, self.floor.unwrap_or(QUIET));
            let interval = (LOOK_INTERVAL_S * f64::from(self.format.rate_hz)) as u64;
            self.next_look =
                Some(self.position + interval.max(self.memory_frames / MAX_READS_PER_FRAME));
        }
        self.next_look.unwrap_or(first) - self.position
    }

    /// Appends what is certain to belong to the output. What the input covers always does.
    pub fn pass(&mut self, chunk: &[f32], output: &mut Vec<f32>) {
        let channels = self.format.channels;
        let left = self.input_frames.unwrap_or(u64::MAX).saturating_sub(self.position);
        let under_input = left.min((chunk.len() / channels) as u64);
        let (covered, tail) = chunk.split_at(under_input as usize * channels);
        (self.peak, self.position) = (self.peak.max(peak(covered)), self.position + under_input);
        output.extend_from_slice(covered);

        let (excited, own_peak) = self.without_own_sound(tail);
        let excited = excited.as_deref().unwrap_or(tail).chunks(BLOCK_FRAMES * channels);
        for (block, excited) in tail.chunks(BLOCK_FRAMES * channels).zip(excited) {
            let hold = self.hold_frames_at(self.position + BLOCK_FRAMES as u64);
            if self.quiet + (BLOCK_FRAMES as u64) < hold && peak(block) <= self.peak {
                let threshold = self.threshold(own_peak);
                let last_loud = excited.iter().rposition(|sample| sample.abs() > threshold);
                let (loud, quiet) = block
                    .split_at(last_loud.map_or(0, |last| (last + 1).next_multiple_of(channels)));
                self.release(loud, output);
                self.hold_back(quiet);
            } else {
                self.pass_frames(block, excited, own_peak, output);
            }
        }
    }

    /// Appends the fade that ends a tail at its floor, and says whether there was one to append.
    pub fn fade_out(&mut self, output: &mut Vec<f32>) -> bool {
        let Format { rate_hz, channels } = self.format;
        let frames = (self.held.len() / channels).min((FADE_S * f64::from(rate_hz)) as usize);
        if self.floor.is_none() || peak(&self.held[..frames * channels]) == 0.0 {
            return false;
        }
        for (frame, count) in std::mem::take(&mut self.held).chunks(channels).zip(1..=frames) {
            let gain = 0.5 + 0.5 * (PI * count as f32 / frames as f32).cos();
            output.extend(frame.iter().map(|sample| gain * sample));
        }
        true
    }

    fn pass_frames(&mut self, tail: &[f32], excited: &[f32], own_peak: f32, output: &mut Vec<f32>) {
        let channels = self.format.channels;
        for (frame, excited) in tail.chunks_exact(channels).zip(excited.chunks_exact(channels)) {
            if self.has_rung_out() {
                return;
            }
            self.peak = self.peak.max(peak(frame));
            if peak(excited) > self.threshold(own_peak) {
                self.release(frame, output);
            } else {
                self.hold_back(frame);
            }
        }
    }

    fn threshold(&self, own_peak: f32) -> f32 {
        self.floor.unwrap_or(QUIET) * self.peak + ROUNDING * own_peak
    }

    /// Appends frames that end with a loud one, after the quiet that came before them.
    fn release(&mut self, loud: &[f32], output: &mut Vec<f32>) {
        if !loud.is_empty() {
            self.held.resize(std::mem::take(&mut self.quiet) as usize * self.format.channels, 0.0);
            output.append(&mut self.held);
            output.extend_from_slice(loud);
            self.position += (loud.len() / self.format.channels) as u64;
        }
    }

    fn hold_back(&mut self, quiet: &[f32]) {
        let channels = self.format.channels;
        let room = (MAX_HELD_SAMPLES / channels * channels).saturating_sub(self.held.len());
        self.held.extend_from_slice(&quiet[..quiet.len().min(room)]);
        let frames = (quiet.len() / channels) as u64;
        (self.quiet, self.position) = (self.quiet + frames, self.position + frames);
    }

    /// Also gives the peak of what was taken away.
    fn without_own_sound(&mut self, tail: &[f32]) -> (Option<Vec<f32>>, f32) {
        let Some(own) = &mut self.own_sound else { return (None, 0.0) };
        let mut excited = vec![0.0; tail.len()];
        own.process(&mut excited);
        let counted = own.end.saturating_sub(self.position).min(tail.len() as u64) as usize;
        excited[..tail.len().min(counted * self.format.channels)].fill(0.0);
        excited.iter_mut().zip(tail).for_each(|(own, whole)| *own = whole - *own);
        (Some(excited), own.lasting_peak)
    }
}
