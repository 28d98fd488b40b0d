//! What the device's callback runs. Nothing here allocates, frees, locks or does I/O.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use rtrb::Producer;
use velour_runtime::instance::{AudioProcessor, Ramp};

use super::converter::RateConverter;
use super::input_router::{CHUNK_FRAMES, Input, InputRouter, Prober};
use super::limiter::Limiter;
use super::meters::Meters;
use crate::round_trip::SlipFeed;

/// What a callback is built around, besides its processor.
pub struct CallbackSetup {
    pub patch_rate_hz: u32,
    pub device_rate_hz: u32,
    pub input: Input,
    pub slip_feed: Option<SlipFeed>,
    /// Gets what the device gets.
    pub recording: Option<Producer<f32>>,
    /// The device's frames after which it fades out by itself.
    pub duration_frames: Option<u64>,
}

pub struct Callback {
    input_router: InputRouter,
    converter: Option<RateConverter>,
    limiter: Limiter,
    level: Ramp,
    chunk: Vec<f32>,
    rate_hz: u32,
    recording: Option<Producer<f32>>,
    frames_left: u64,
    meters: Arc<Meters>,
}

impl Callback {
    pub fn new(processor: AudioProcessor, setup: CallbackSetup) -> (Self, Arc<Meters>, Prober) {
        let (channels, rate_hz) = (processor.output_channels(), setup.device_rate_hz);
        let (input_router, prober) = InputRouter::new(processor, setup.input, setup.slip_feed);
        let meters = Arc::new(Meters {
            peaks: (0..channels).map(|_| AtomicU32::new(0)).collect(),
            ..Meters::default()
        });
        let callback = Self {
            input_router,
            converter: (setup.patch_rate_hz != rate_hz)
                .then(|| RateConverter::new(setup.patch_rate_hz, rate_hz, channels)),
            limiter: Limiter::new(rate_hz),
            level: Ramp::new(true, rate_hz),
            chunk: vec![0.0; CHUNK_FRAMES * channels],
            rate_hz,
            recording: setup.recording,
            frames_left: setup.duration_frames.unwrap_or(u64::MAX),
            meters: meters.clone(),
        };
        (callback, meters, prober)
    }

    /// Fills any number of frames of a device with at least the processor's channels. Every sample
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
        let mut from_patch = |samples: &mut [f32]| self.input_router.fill(samples, meters);
        match &mut self.converter {
            Some(converter) => converter.fill(chunk, from_patch),
            None => from_patch(chunk),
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
