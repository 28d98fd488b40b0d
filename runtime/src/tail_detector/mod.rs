//! Decides when a patch has rung out: when the state that its input excited has died away.
//!
//! Silence alone proves nothing, since an echo may still be on its way through a delay. So the
//! output must stay quiet for as long as all of the patch's memory, and that quiet is then left off.
//! For a linear patch that is proof. In any other a gate may be hiding a tail, so its state is
//! watched too. What the patch sounds like for ever with no input does not count.

mod excited_state;
mod limits;
mod self_noise;

use velour_core::Circuit;
use velour_core::circuit::InputReach;
use velour_core::contract::{InstructionSet, peak};
use velour_core::engine::Engine;
use velour_files::stream::Format;

use self::excited_state::ExcitedState;
use self::limits::{LONGEST_PAUSE_S, QUIET, ROUNDING, cap_frames, hold_frames};
use self::self_noise::SelfNoise;

/// Quiet that is held back is kept up to this length; the rest is written as zeros if sound returns.
const MAX_HELD_SAMPLES: usize = 1 << 24;
/// The state is looked at this often, or less often if that would read more samples per frame.
const LOOK_INTERVAL_S: f64 = 0.1;
const MAX_READS_PER_FRAME: u64 = 16;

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
        }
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

    /// The frame by which the excited state has died away, if that is watched.
    pub fn state_end(&self) -> Option<u64> {
        self.state.as_ref()?.end()
    }

    pub fn has_rung_out(&self) -> bool {
        self.is_quiet() && self.next_look.is_some()
    }

    /// The same, but a change may be still to come.
    pub fn is_quiet(&self) -> bool {
        let has_come = |end: u64| self.position >= end;
        let rate_hz = f64::from(self.format.rate_hz);
        self.quiet >= hold_frames(self.memory_frames, rate_hz)
            && (self.state.as_ref().is_none_or(|state| state.end().is_some_and(has_come))
                || self.quiet as f64 >= LONGEST_PAUSE_S * rate_hz)
            && self.own_sound.as_ref().is_none_or(|own| has_come(own.end))
    }

    /// Looks at `engine`, which runs `circuit`, if that is due. Gives the most frames that may be
    /// passed before the next call. Looks fall on fixed frames, so the size of blocks cannot matter.
    pub fn look(&mut self, engine: &mut Engine, circuit: &Circuit) -> u64 {
        let Some(first) = self.input_frames.map(|end| end.max(self.settled)) else {
            return u64::MAX;
        };
        if self.position == first && self.next_look.is_none() {
            let excitation = InputReach::of(circuit);
            self.own_sound = SelfNoise::new(circuit, &excitation, self.instructions, first);
            self.state = excitation.has_gates.then(|| ExcitedState::new(excitation));
            self.next_look = Some(if self.state.is_some() { first } else { u64::MAX });
        }
        if let Some(state) = self.state.as_mut().filter(|_| self.next_look == Some(self.position)) {
            state.look(engine, self.own_sound.as_mut().map(|own| &mut own.engine), self.peak);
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
        let excited = excited.as_deref().unwrap_or(tail).chunks_exact(channels);
        for (frame, excited) in tail.chunks_exact(channels).zip(excited) {
            if self.has_rung_out() {
                return;
            }
            (self.peak, self.position) = (self.peak.max(peak(frame)), self.position + 1);
            if peak(excited) > QUIET * self.peak + ROUNDING * own_peak {
                self.held.resize(std::mem::take(&mut self.quiet) as usize * channels, 0.0);
                output.append(&mut self.held);
                output.extend_from_slice(frame);
            } else {
                self.quiet += 1;
                self.held.extend(
                    frame.iter().filter(|_| self.quiet as usize * channels <= MAX_HELD_SAMPLES),
                );
            }
        }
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
