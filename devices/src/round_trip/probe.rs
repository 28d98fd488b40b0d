//! A signal that a callback sends out in place of the patch, while it records what comes in.

use velour_acoustics::sweep;
use velour_files::stream::{Clip, Format};

/// Silence before the signal, in which the live input starts to flow.
const SETTLING_S: f64 = 0.5;

pub struct LatencyProbe {
    signal: Vec<f32>,
    outputs: Vec<usize>,
    settling: usize,
    position: usize,
    recording: Clip,
}

impl LatencyProbe {
    /// Plays `signal` on these output channels, and records for `frames` from its start.
    pub fn new(signal: &[f64], outputs: Vec<usize>, input: Format, frames: usize) -> Box<Self> {
        // The pages of `vec![0.0; n]` would be mapped on first use, on the audio thread.
        let mut samples = Vec::new();
        samples.resize(frames * input.channels, std::hint::black_box(0.0));
        let recording = Clip { format: input, samples };
        let settling = (SETTLING_S * f64::from(input.rate_hz)) as usize;
        Box::new(Self {
            signal: signal.iter().map(|&sample| sample as f32).collect(),
            outputs,
            settling,
            position: 0,
            recording,
        })
    }

    pub(crate) fn is_settling(&self) -> bool {
        self.position < self.settling
    }

    pub fn recording(&self) -> &Clip {
        &self.recording
    }

    /// The response from the outputs to an input channel.
    pub fn response(&self, input: usize) -> Option<Vec<f64>> {
        let signal: Vec<f64> = self.signal.iter().map(|&sample| sample.into()).collect();
        Some(sweep::deconvolve(
            self.recording.channels().get(input)?,
            &signal,
            self.recording.frames() - signal.len(),
        ))
    }

    /// Runs on the audio thread. Returns whether it is finished.
    pub(crate) fn exchange(
        &mut self,
        input: &[f32],
        output: &mut [f32],
        output_channels: usize,
    ) -> bool {
        let inputs = self.recording.format.channels;
        output.fill(0.0);
        for (heard, frame) in
            input.chunks_exact(inputs).zip(output.chunks_exact_mut(output_channels))
        {
            if let Some(elapsed) = self.position.checked_sub(self.settling) {
                let sample = *self.signal.get(elapsed).unwrap_or(&0.0);
                self.outputs
                    .iter()
                    .filter(|&&channel| channel < output_channels)
                    .for_each(|&channel| frame[channel] = sample);
                if let Some(stored) =
                    self.recording.samples.get_mut(elapsed * inputs..(elapsed + 1) * inputs)
                {
                    stored.copy_from_slice(heard);
                }
            }
            self.position += 1;
        }
        self.position >= self.settling + self.recording.frames()
    }
}
