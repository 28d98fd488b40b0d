//! What a patch gives with no input, such as the hum of an oscillator.

use std::sync::{Arc, OnceLock};

use velour_core::Circuit;
use velour_core::circuit::InputReach;
use velour_core::contract::{InstructionSet, peak};
use velour_core::engine::Engine;

use super::limits::{LONGEST_PAUSE_S, QUIET, cap_frames, hold_frames};

const BLOCK_FRAMES: usize = 1024;
/// How long a patch is listened to, after its recordings and envelopes, to see if it has any.
const TRIAL_S: f64 = 0.25;

/// What listening to one circuit has shown, which can take 90 s of rendering.
#[derive(Clone, Default)]
pub struct SelfNoiseCache(Arc<OnceLock<Option<(u64, f32)>>>);

/// The patch fed with silence, and without its recordings. What differs from that is what the input has excited.
pub(super) struct SelfNoise {
    pub engine: Engine,
    /// It is part of the tail up to this frame: all of it if it ends, and otherwise while an envelope runs.
    pub end: u64,
    /// Its peak if it never ends, and otherwise zero.
    pub lasting_peak: f32,
    peak: f32,
    silence: Vec<f32>,
}

impl SelfNoise {
    /// As it stands at `position`. `None` if neither the outputs nor the excited parts have any.
    pub fn new(
        circuit: &Circuit,
        excitation: &InputReach,
        instructions: InstructionSet,
        position: u64,
        cache: &SelfNoiseCache,
    ) -> Option<Self> {
        let start = || Self {
            engine: Engine::new(&circuit.with_lasting_sources(), instructions),
            end: 0,
            lasting_peak: 0.0,
            peak: 0.0,
            silence: vec![0.0; BLOCK_FRAMES * circuit.input_channels],
        };
        let listen =
            || excitation.has_offsets.then(|| Self::listen(start(), circuit, excitation))?;
        let (end, lasting_peak) = (*cache.0.get_or_init(listen))?;
        let mut own = start();
        own.run_to(position);
        Some(Self { end, lasting_peak, ..own })
    }

    /// Gives `end` and `lasting_peak`, if `trial` makes any sound.
    fn listen(mut trial: Self, circuit: &Circuit, excitation: &InputReach) -> Option<(u64, f32)> {
        let (rate_hz, memory_frames) = (circuit.rate.hertz(), circuit.memory_frames());
        let source_frames = excitation.source_frames.unwrap_or(0);
        trial.run_to(source_frames + (TRIAL_S * rate_hz) as u64);
        if trial.peak == 0.0 && peak(&trial.engine.levels(&excitation.parts)) == 0.0 {
            return None;
        }
        let (cap, hold) = (cap_frames(memory_frames, rate_hz), hold_frames(memory_frames, rate_hz));
        let pause =
            if excitation.has_gates { hold.max((LONGEST_PAUSE_S * rate_hz) as u64) } else { hold };
        while trial.engine.position() < cap.min(trial.end + pause) {
            trial.run_to(cap.min(trial.end + pause));
        }
        Some(match trial.end + pause > cap {
            // A generator has nothing else to go by.
            true if !excitation.is_heard => (u64::MAX, 0.0),
            true => (source_frames, trial.peak),
            false => (trial.end, 0.0),
        })
    }

    /// Fills `output` with its next frames. After a blow-up they are silent.
    pub fn process(&mut self, output: &mut [f32]) {
        for block in output.chunks_mut(BLOCK_FRAMES * self.engine.output_channels()) {
            _ = self.engine.process(&self.silence, block);
        }
    }

    /// Keeps `end` at the last block that was not quiet.
    fn run_to(&mut self, position: u64) {
        let channels = self.engine.output_channels();
        let mut block = vec![0.0; BLOCK_FRAMES * channels];
        while self.engine.position() < position {
            let frames = (position - self.engine.position()).min(BLOCK_FRAMES as u64);
            let block = &mut block[..frames as usize * channels];
            self.process(block);
            self.peak = self.peak.max(peak(block));
            if peak(block) > QUIET * self.peak {
                self.end = self.engine.position();
            }
        }
    }
}
