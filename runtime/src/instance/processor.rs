//! The patch on the audio thread, at its own rate: its input, its engine and the keys' effects.

use std::time::Instant;

use rtrb::{Consumer, Producer};
use velour_core::engine::BlowUp;
use velour_core::reload::{Reloadable, Swap};

use super::ramp::Ramp;
use crate::device::Capture;
use crate::round_trip::{Probe, SlipFeed};

/// The most frames that are worked out at a time.
pub(crate) const CHUNK_FRAMES: usize = 256;
/// One swap is under way at most, and it gives this many events.
pub(crate) const MOST_EVENTS_PER_SWAP: usize = 3;

/// What a key does to the sound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Impulse,
    ToggleBypass,
    ClearTails,
}

pub(crate) enum Command {
    Swap(Box<Swap>),
    Probe(Box<Probe>),
    Act(Action),
}

pub(crate) enum Event {
    Swapped(Instant),
    /// To be freed off the audio thread.
    Spent(Box<Swap>),
    /// The patch is cleared, and silent until the next swap.
    BlewUp(BlowUp),
    /// Likewise.
    Probed(Box<Probe>),
}

/// Where the patch's input comes from.
pub enum Input {
    /// Frames that another thread keeps coming.
    Fed(Consumer<f32>),
    Captured(Box<Capture>),
}

pub(crate) struct AudioProcessor {
    engine: Reloadable,
    input: Input,
    tap: Option<SlipFeed>,
    commands: Consumer<Command>,
    events: Producer<Event>,
    dry: Vec<f32>,
    level: Ramp,
    bypass: Ramp,
    is_halted: bool,
    probe: Option<Box<Probe>>,
}

impl AudioProcessor {
    pub fn new(
        engine: Reloadable,
        input: Input,
        tap: Option<SlipFeed>,
        rate_hz: u32,
        commands: Consumer<Command>,
        events: Producer<Event>,
    ) -> Self {
        let dry = vec![0.0; CHUNK_FRAMES * engine.engine().input_channels()];
        let (level, bypass) = (Ramp::new(true, rate_hz), Ramp::new(false, rate_hz));
        Self {
            engine,
            input,
            tap,
            commands,
            events,
            dry,
            level,
            bypass,
            is_halted: false,
            probe: None,
        }
    }

    /// Fills interleaved frames. Returns how often the live input had nothing to give.
    pub fn fill(&mut self, output: &mut [f32]) -> u64 {
        let chunks = output.chunks_mut(CHUNK_FRAMES * self.engine.engine().output_channels());
        chunks.map(|chunk| self.fill_chunk(chunk)).sum()
    }

    fn fill_chunk(&mut self, output: &mut [f32]) -> u64 {
        let (inputs, outputs) =
            (self.engine.engine().input_channels(), self.engine.engine().output_channels());
        let samples = output.len() / outputs * inputs;
        let gaps = match &mut self.input {
            Input::Fed(queue) => {
                let whole_frames = samples.min(queue.slots() / inputs * inputs);
                _ = queue.pop_entire_slice(&mut self.dry[..whole_frames]);
                self.dry[whole_frames..samples].fill(0.0);
                0
            }
            Input::Captured(capture) => capture.fill(&mut self.dry[..samples]),
        };
        self.obey();
        if let Some(probe) = &mut self.probe {
            if let Input::Captured(capture) = &mut self.input
                && probe.is_settling()
            {
                capture.drop_backlog();
            }
            let is_finished = probe.exchange(&self.dry[..samples], output, outputs);
            if let Some(probe) = self.probe.take_if(|_| is_finished) {
                _ = self.events.push(Event::Probed(probe));
            }
            return gaps;
        }
        self.run_engine(samples, output);
        for (wet, dry) in output.chunks_exact_mut(outputs).zip(self.dry.chunks_exact(inputs)) {
            let (level, bypass) = (self.level.advance(), self.bypass.advance());
            for (wet, dry) in wet.iter_mut().zip(dry.iter().cycle()) {
                *wet = *wet * level * (1.0 - bypass) + dry * bypass;
            }
        }
        if let Some(tap) = &mut self.tap {
            tap.record(self.dry[..samples].chunks_exact(inputs), output.chunks_exact(outputs));
        }
        if self.level.is_down() && !self.is_halted {
            self.engine.reset();
            self.level.is_rising = true;
        }
        // The room was checked when the swap began; a failed push would free it here.
        if let Some(swap) = self.engine.take_spent() {
            _ = self.events.push(Event::Spent(swap));
        }
        gaps
    }

    fn obey(&mut self) {
        while let Ok(command) = self.commands.peek() {
            let can_swap = self.engine.is_ready() && self.events.slots() >= MOST_EVENTS_PER_SWAP;
            if !can_swap && !matches!(command, Command::Act(_)) {
                return;
            }
            match self.commands.pop() {
                Ok(Command::Swap(swap)) => {
                    self.engine.begin(swap);
                    // There is nothing to fade from, and the old patch would only blow up again.
                    if std::mem::take(&mut self.is_halted) {
                        self.restart();
                    }
                    _ = self.events.push(Event::Swapped(Instant::now()));
                }
                Ok(Command::Probe(probe)) => (self.probe, self.is_halted) = (Some(probe), true),
                Ok(Command::Act(Action::Impulse)) => {
                    self.dry[..self.engine.engine().input_channels()]
                        .iter_mut()
                        .for_each(|sample| *sample += 1.0);
                }
                Ok(Command::Act(Action::ToggleBypass)) => self.bypass.is_rising ^= true,
                Ok(Command::Act(Action::ClearTails)) => self.level.is_rising = false,
                Err(_) => return,
            }
        }
    }

    fn run_engine(&mut self, input_samples: usize, output: &mut [f32]) {
        if self.is_halted {
            return output.fill(0.0);
        }
        let was_fading = self.engine.fade_frames_left() > 0;
        if let Err(blow_up) = self.engine.process(&self.dry[..input_samples], output) {
            output.fill(0.0);
            self.restart();
            // In a fade it may be the old patch's fault. If not, it will happen again.
            if !was_fading {
                self.is_halted = true;
                _ = self.events.push(Event::BlewUp(blow_up));
            }
        }
    }

    fn restart(&mut self) {
        self.engine.reset();
        self.level.restart();
    }
}
