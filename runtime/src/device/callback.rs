//! What the device's callback runs. Nothing here allocates, frees, locks or does I/O.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use rtrb::Producer;
use velour_core::contract::InstructionSet;

use super::converter::Converter;
use super::limiter::Limiter;
use super::meters::Meters;
use crate::instance::{AudioProcessor, CHUNK_FRAMES, Input, Ramp};
use crate::round_trip::SlipFeed;
use crate::routing::Surroundings;

/// What a player is built around, besides its patch.
pub struct CallbackSetup {
    pub surroundings: Surroundings,
    pub device_rate_hz: u32,
    pub input: Input,
    pub tap: Option<SlipFeed>,
    /// Gets what the device gets.
    pub recording: Option<Producer<f32>>,
    /// The device's frames after which it fades out by itself.
    pub duration_frames: Option<u64>,
    pub instructions: InstructionSet,
}

pub struct Callback {
    voice: AudioProcessor,
    converter: Option<Converter>,
    limiter: Limiter,
    level: Ramp,
    chunk: Vec<f32>,
    rate_hz: u32,
    recording: Option<Producer<f32>>,
    frames_left: u64,
    meters: Arc<Meters>,
}

impl Callback {
    pub(crate) fn new(
        voice: impl FnOnce(Input, Option<SlipFeed>) -> AudioProcessor,
        patch_rate_hz: u32,
        setup: CallbackSetup,
    ) -> (Self, Arc<Meters>) {
        let (channels, rate_hz) = (setup.surroundings.outputs, setup.device_rate_hz);
        let meters = Arc::new(Meters {
            peaks: (0..channels).map(|_| AtomicU32::new(0)).collect(),
            ..Meters::default()
        });
        let player = Self {
            voice: voice(setup.input, setup.tap),
            converter: (patch_rate_hz != rate_hz)
                .then(|| Converter::new(patch_rate_hz, rate_hz, channels)),
            limiter: Limiter::new(rate_hz),
            level: Ramp::new(true, rate_hz),
            chunk: vec![0.0; CHUNK_FRAMES * channels],
            rate_hz,
            recording: setup.recording,
            frames_left: setup.duration_frames.unwrap_or(u64::MAX),
            meters: meters.clone(),
        };
        (player, meters)
    }

    /// Fills any number of frames of a device with at least the player's channels. Every sample
    /// that `convert` is given is finite and within ±1.
    pub fn fill<T>(
        &mut self,
        device: &mut [T],
        device_channels: usize,
        convert: impl Fn(f32) -> T,
    ) {
        let (start, channels) = (Instant::now(), self.meters.peaks.len());
        for device in device.chunks_mut(CHUNK_FRAMES * device_channels) {
            self.render(device.len() / device_channels);
            for (device, frame) in
                device.chunks_exact_mut(device_channels).zip(self.chunk.chunks_exact(channels))
            {
                for (channel, sample) in device.iter_mut().enumerate() {
                    *sample = convert(*frame.get(channel).unwrap_or(&0.0));
                }
            }
        }
        let period_s = (device.len() / device_channels).max(1) as f32 / self.rate_hz as f32;
        self.meters.load.fetch_max((start.elapsed().as_secs_f32() / period_s).to_bits(), Relaxed);
    }

    fn render(&mut self, frames: usize) {
        let (meters, channels) = (&*self.meters, self.meters.peaks.len());
        let chunk = &mut self.chunk[..frames * channels];
        if self.level.is_down() {
            meters.silent_frames.fetch_add(frames as u64, Relaxed);
            return chunk.fill(0.0);
        }
        let mut from_voice =
            |samples: &mut [f32]| _ = meters.dropouts.fetch_add(self.voice.fill(samples), Relaxed);
        match &mut self.converter {
            Some(converter) => converter.fill(chunk, from_voice),
            None => from_voice(chunk),
        }
        for (channel, peak) in meters.peaks.iter().enumerate() {
            let samples = chunk.iter().skip(channel).step_by(channels);
            peak.fetch_max(
                samples.fold(0f32, |peak, sample| peak.max(sample.abs())).to_bits(),
                Relaxed,
            );
        }

        // A duration is recorded whole, and fades out afterwards.
        let (wanted, is_stopping) =
            (self.frames_left.min(frames as u64) as usize, meters.is_stopping.load(Relaxed));
        for (index, frame) in chunk.chunks_exact_mut(channels).enumerate() {
            self.limiter.limit(frame);
            self.level.is_rising &= index < wanted && !is_stopping;
            let level = self.level.advance().min(1.0);
            frame.iter_mut().for_each(|sample| *sample *= level);
        }
        if self
            .recording
            .as_mut()
            .is_some_and(|queue| queue.push_entire_slice(&chunk[..wanted * channels]).is_err())
        {
            meters.unrecorded_frames.fetch_add(wanted as u64, Relaxed);
        }
        self.frames_left -= wanted as u64;
        meters.frames.fetch_add(wanted as u64, Relaxed);
    }
}
