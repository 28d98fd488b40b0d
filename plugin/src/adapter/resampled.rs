//! An instance's processor at the rate of a track.

use velour_acoustics::resample::Resampler;
use velour_core::contract::Transport;
use velour_files::Result;
use velour_files::stream::resampled::conversion;
use velour_runtime::instance::{AudioProcessor, ProcessError};

/// Flat to 20 kHz at 44.1 kHz, with half the delay of the one for files.
const KERNEL_SAMPLES: u64 = 512;

pub(super) struct ResampledProcessor {
    pub processor: AudioProcessor,
    pub resampling: Option<Resampling>,
    /// That of the patch.
    pub rate_hz: u32,
}

/// Works a chunk at a time: one is gathered while the result of the last is given out.
pub(super) struct Resampling {
    inward: Resampler,
    outward: Resampler,
    gathered: Vec<f64>,
    finished: Vec<f32>,
    frames_gathered: usize,
    /// A chunk at the patch's rate.
    dry: Vec<f32>,
    wet: Vec<f32>,
    wide: Vec<f64>,
}

impl ResampledProcessor {
    /// Both are interleaved. Even with no frames, it lets a change begin.
    pub fn process(
        &mut self,
        mut input: &[f32],
        mut output: &mut [f32],
    ) -> Result<(), ProcessError> {
        let processor = &mut self.processor;
        let Some(resampling) = self.resampling.as_mut().filter(|_| !output.is_empty()) else {
            return processor.process_interleaved(input, output);
        };
        let (inputs, outputs) = (processor.input_channels(), processor.output_channels());
        let mut outcome = Ok(());
        while !output.is_empty() {
            let (start, chunk) = (resampling.frames_gathered, resampling.inward.input_frames());
            let frames = (chunk - start).min(output.len() / outputs);
            let (taken, given);
            (taken, input) = input.split_at(frames * inputs);
            (given, output) = output.split_at_mut(frames * outputs);
            widen(taken, &mut resampling.gathered[start * inputs..]);
            given.copy_from_slice(&resampling.finished[start * outputs..][..given.len()]);
            resampling.frames_gathered = (start + frames) % chunk;
            if resampling.frames_gathered == 0 {
                outcome = outcome.and(resampling.run(processor));
            }
        }
        outcome
    }

    /// `transport` held `age_frames` before the track's next frame.
    pub fn locate(&mut self, transport: Transport, age_frames: u64, track_hz: u32) {
        let on_the_way = |own: &Resampling| own.frames_gathered + own.inward.input_frames() / 2;
        let lead_frames = self.resampling.as_ref().map_or(0, on_the_way) as f64 - age_frames as f64;
        let engine = self.processor.realtime.engine_mut();
        let at_s =
            engine.position() as f64 / f64::from(self.rate_hz) + lead_frames / f64::from(track_hz);
        engine.locate(Transport { at_s, ..transport });
    }

    pub fn reset(&mut self) {
        self.processor.realtime.rewind();
        if let Some(resampling) = &mut self.resampling {
            resampling.inward.reset();
            resampling.outward.reset();
            resampling.finished.fill(0.0);
            resampling.frames_gathered = 0;
        }
    }
}

impl Resampling {
    /// `None` between equal rates.
    pub fn new(
        track_hz: u32,
        patch_hz: u32,
        inputs: usize,
        outputs: usize,
    ) -> Result<Option<Self>> {
        if track_hz == patch_hz {
            return Ok(None);
        }
        let inward =
            Resampler::with_kernel(conversion(track_hz, patch_hz)?, inputs, KERNEL_SAMPLES);
        let outward =
            Resampler::with_kernel(conversion(patch_hz, track_hz)?, outputs, KERNEL_SAMPLES);
        let (outer, inner) = (inward.input_frames(), outward.input_frames());
        Ok(Some(Self {
            inward,
            outward,
            gathered: vec![0.0; outer * inputs],
            finished: vec![0.0; outer * outputs],
            frames_gathered: 0,
            dry: vec![0.0; inner * inputs],
            wet: vec![0.0; inner * outputs],
            wide: vec![0.0; inner * outputs],
        }))
    }

    /// At the track's rate: a chunk to gather it, and half of one in each resampler.
    pub fn latency_frames(&self) -> usize {
        2 * self.inward.input_frames()
    }

    fn run(&mut self, processor: &mut AudioProcessor) -> Result<(), ProcessError> {
        narrow(self.inward.process(&self.gathered), &mut self.dry);
        let outcome = processor.process_interleaved(&self.dry, &mut self.wet);
        widen(&self.wet, &mut self.wide);
        narrow(self.outward.process(&self.wide), &mut self.finished);
        outcome
    }
}

fn widen(from: &[f32], to: &mut [f64]) {
    to.iter_mut().zip(from).for_each(|(to, &from)| *to = from.into());
}

fn narrow(from: &[f64], to: &mut [f32]) {
    to.iter_mut().zip(from).for_each(|(to, &from)| *to = from as f32);
}
