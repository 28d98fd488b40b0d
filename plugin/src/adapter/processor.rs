//! The audio thread's half of the adapter.

use rtrb::{Consumer, Producer};
use velour_core::contract::Transport;
use velour_runtime::instance::{
    Bypass, DryDelay, HostTime, ProcessError, Ramp, TrackerStatus, zero_bad_samples,
};
use velour_runtime::io_layout::Buses;

use super::resampled::ResampledProcessor;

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
    replacements: Consumer<Box<Replacement>>,
    returns: Producer<Box<Replacement>>,
    /// Holds the stage that is fading out.
    leaving: Option<Box<Replacement>>,
    arrival: Ramp,
    bypass: Bypass,
    other: Vec<f32>,
    /// The latest, and the frames since then.
    transport: (Transport, u64),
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
            replacements,
            returns,
            leaving: None,
            arrival: Ramp::new(true, rate_hz),
            bypass: Bypass::new(dry, rate_hz),
            other: vec![0.0; MAX_FRAMES * buses.outputs],
            transport: (Transport::starting_at(0.0), 0),
        }
    }

    /// Whether it has had a frame since it was made or reset.
    pub fn has_sounded(&self) -> bool {
        self.bypass.has_sounded()
    }

    /// Fades to the input or back. The patch runs on meanwhile.
    pub fn set_bypassed(&mut self, is_bypassed: bool) {
        self.bypass.set(is_bypassed);
    }

    /// Both are interleaved, and have up to [`MAX_FRAMES`]. Even with none, it lets a change begin.
    /// Samples of `input` that are not finite or far too loud are made zero.
    pub fn process(&mut self, input: &mut [f32], output: &mut [f32]) -> Result<(), ProcessError> {
        self.take_replacements();
        let was_sound = zero_bad_samples(input, LOUDEST_INPUT);
        let (outcome, other) = (self.stage.process(input, output), &mut self.other[..output.len()]);
        if let Some(old) = self.leaving.as_mut().and_then(|leaving| leaving.stage.as_mut()) {
            // It is on its way out, whatever it does.
            _ = old.process(input, other);
            let frames = output.chunks_exact_mut(self.buses.outputs);
            for (new, old) in frames.zip(other.chunks_exact(self.buses.outputs)) {
                let share = 1.0 - self.arrival.advance();
                new.iter_mut()
                    .zip(old)
                    .for_each(|(new, old)| *new = *new * (1.0 - share) + old * share);
            }
        }
        self.bypass.process(input, output);
        self.transport.1 += (output.len() / self.buses.outputs) as u64;
        if self.arrival.is_up() {
            self.send_back();
        }
        outcome.and(was_sound.then_some(()).ok_or(ProcessError::InputNotFinite))
    }

    /// Says where the song stands at the next frame.
    pub fn locate(&mut self, transport: Transport) {
        self.transport = (transport, 0);
        self.stage.locate(transport, 0, self.rate_hz);
    }

    /// Whether the patch has rung out, and is not computed until its input sounds or it changes.
    pub fn is_asleep(&self) -> bool {
        self.stage.processor.realtime.is_asleep() && self.leaving.is_none()
    }

    /// Whether the patch has an oscillator or another part whose time must go on while it sleeps.
    pub fn has_clock(&self) -> bool {
        self.stage.processor.realtime.engine().has_clock()
    }

    /// Takes all that the controller has sent.
    pub fn receive(&mut self, time: HostTime) {
        self.take_replacements();
        self.stage.processor.realtime.receive(time);
    }

    /// Whether [`Self::follow_params`] moves the param of this key, so that the controller need
    /// not hear of its moves.
    pub fn handles(&self, key: usize) -> bool {
        self.stage.processor.realtime.handles(key)
    }

    /// Moves the params that it can to the positions that `ask` gives for their keys, from the next
    /// frame on. Before the first frame they do not glide.
    pub fn follow_params(&mut self, time: HostTime, ask: impl Fn(usize) -> f64) -> TrackerStatus {
        self.take_replacements();
        self.stage.processor.realtime.follow_params(time, ask)
    }

    /// Forgets all sound at once, and has the patch's time start again from zero.
    pub fn reset(&mut self) {
        if self.has_sounded() {
            self.send_back();
            self.stage.reset();
            self.bypass.reset();
        }
        self.locate(Transport::starting_at(0.0));
    }

    fn take_replacements(&mut self) {
        while let Ok(mut replacement) = self.replacements.pop() {
            std::mem::swap(&mut self.bypass.dry, &mut replacement.dry);
            let Some(stage) = &mut replacement.stage else {
                _ = self.returns.push(replacement);
                continue;
            };
            std::mem::swap(&mut self.stage, stage);
            self.stage.locate(self.transport.0, self.transport.1, self.rate_hz);
            self.send_back();
            self.leaving = Some(replacement);
            self.arrival = Ramp::new(!self.has_sounded(), self.rate_hz);
            self.arrival.is_rising = true;
        }
    }

    /// There is room for all that can be sent.
    fn send_back(&mut self) {
        _ = self.leaving.take().map(|leaving| self.returns.push(leaving));
    }
}
