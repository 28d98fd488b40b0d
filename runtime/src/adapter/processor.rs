//! The audio thread's half of an insert.

use rtrb::{Consumer, Producer};

use super::dry_delay::DryDelay;
use super::resampled::ResampledProcessor;
use crate::buses::Buses;
use crate::instance::{HostTime, Ramp, TrackerStatus};
use crate::public_error::ProcessError;

/// The longest block of [`AdapterProcessor::process`].
pub const MAX_FRAMES: usize = 256;

/// 80 dB over full scale. Input beyond it is garbage, and would get a loop blamed for blowing up.
const LOUDEST_INPUT: f32 = 1e4;

/// New parts. It goes back to be freed with those that they have replaced.
pub(super) struct Replacement {
    pub stage: Option<ResampledProcessor>,
    pub dry: DryDelay,
}

/// No method allocates, frees, locks or does I/O; dropping it does.
pub struct AdapterProcessor {
    buses: Buses,
    rate_hz: u32,
    stage: ResampledProcessor,
    dry: DryDelay,
    replacements: Consumer<Box<Replacement>>,
    returns: Producer<Box<Replacement>>,
    /// Holds the stage that is fading out.
    leaving: Option<Box<Replacement>>,
    arrival: Ramp,
    bypass: Ramp,
    other: Vec<f32>,
    has_sounded: bool,
}

impl AdapterProcessor {
    pub(super) fn new(
        buses: Buses,
        rate_hz: u32,
        (stage, dry): (ResampledProcessor, DryDelay),
        replacements: Consumer<Box<Replacement>>,
        returns: Producer<Box<Replacement>>,
    ) -> Self {
        Self {
            buses,
            rate_hz,
            stage,
            dry,
            replacements,
            returns,
            leaving: None,
            arrival: Ramp::new(true, rate_hz),
            bypass: Ramp::new(false, rate_hz),
            other: vec![0.0; MAX_FRAMES * buses.outputs],
            has_sounded: false,
        }
    }

    /// Whether it has had a frame since it was made or reset.
    pub fn has_sounded(&self) -> bool {
        self.has_sounded
    }

    /// Fades to the input or back. The patch runs on meanwhile.
    pub fn set_bypassed(&mut self, is_bypassed: bool) {
        if !self.has_sounded {
            self.bypass = Ramp::new(is_bypassed, self.rate_hz);
        }
        self.bypass.is_rising = is_bypassed;
    }

    /// Both are interleaved, and have up to [`MAX_FRAMES`]. Even with none, it lets a change begin.
    /// Samples of `input` that are not finite or far too loud are made zero.
    pub fn process(&mut self, input: &mut [f32], output: &mut [f32]) -> Result<(), ProcessError> {
        self.take_replacements();
        self.has_sounded |= !output.is_empty();
        let is_sound = |sample: f32| sample.abs() <= LOUDEST_INPUT;
        let was_sound = input.iter().fold(true, |all, &sample| all & is_sound(sample));
        if !was_sound {
            input.iter_mut().filter(|sample| !is_sound(**sample)).for_each(|sample| *sample = 0.0);
        }
        let (outcome, other) = (self.stage.process(input, output), &mut self.other[..output.len()]);
        if let Some(old) = self.leaving.as_mut().and_then(|leaving| leaving.stage.as_mut()) {
            // It is on its way out, whatever it does.
            _ = old.process(input, other);
            blend(output, other, self.buses.outputs, || 1.0 - self.arrival.advance());
        }
        if self.dry.has_memory() || !self.bypass.is_down() {
            self.dry.process(input, other);
        }
        if !self.bypass.is_down() {
            blend(output, other, self.buses.outputs, || self.bypass.advance());
        }
        if self.arrival.is_up() {
            self.send_back();
        }
        outcome.and(was_sound.then_some(()).ok_or(ProcessError::InputNotFinite))
    }

    /// Takes all that the controller has sent.
    pub fn receive(&mut self, time: HostTime) {
        self.take_replacements();
        self.stage.processor.running.receive(time);
    }

    /// Whether [`Self::follow_params`] moves the param of this key, so that the controller need
    /// not hear of its moves.
    pub fn handles(&self, key: usize) -> bool {
        self.stage.processor.running.handles(key)
    }

    /// Moves the params that it can to the positions that `ask` gives for their keys, from the next
    /// frame on. Before the first frame they do not glide.
    pub fn follow_params(&mut self, time: HostTime, ask: impl Fn(usize) -> f64) -> TrackerStatus {
        self.take_replacements();
        self.stage.processor.running.follow_params(time, ask)
    }

    /// Forgets all sound at once, and has the patch's time start again from zero.
    pub fn reset(&mut self) {
        if std::mem::take(&mut self.has_sounded) {
            self.send_back();
            self.stage.reset();
            self.dry.reset();
            self.set_bypassed(self.bypass.is_rising);
        }
    }

    fn take_replacements(&mut self) {
        while let Ok(mut replacement) = self.replacements.pop() {
            std::mem::swap(&mut self.dry, &mut replacement.dry);
            let Some(stage) = &mut replacement.stage else {
                _ = self.returns.push(replacement);
                continue;
            };
            std::mem::swap(&mut self.stage, stage);
            self.send_back();
            self.leaving = Some(replacement);
            self.arrival = Ramp::new(!self.has_sounded, self.rate_hz);
            self.arrival.is_rising = true;
        }
    }

    /// There is room for all that can be sent.
    fn send_back(&mut self) {
        _ = self.leaving.take().map(|leaving| self.returns.push(leaving));
    }
}

/// Moves each frame of `output` towards `other`, by the next `share`.
fn blend(output: &mut [f32], other: &[f32], channels: usize, mut share: impl FnMut() -> f32) {
    for (frame, other) in output.chunks_exact_mut(channels).zip(other.chunks_exact(channels)) {
        let share = share();
        for (sample, other) in frame.iter_mut().zip(other) {
            *sample = *sample * (1.0 - share) + other * share;
        }
    }
}
