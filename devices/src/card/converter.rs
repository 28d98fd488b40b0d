//! Sample rate conversion on the audio thread, for callers that pull any number of frames.

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Async, FixedAsync, Resampler, SincInterpolationParameters, Slip, WindowFunction};

const CHUNK_FRAMES: usize = 64;
/// The flat band reaches this, within these shares of the lower rate.
const FLAT_HZ: f64 = 20_000.0;
const FLAT_SHARES: (f64, f64) = (FLAT_HZ / 48_000.0, FLAT_HZ / 44_100.0);
/// The width of the main lobe of a Blackman-Harris window, and so of the transition.
const LOBE_BINS: f64 = 8.0;
/// How far a clock may be from its nominal rate.
pub(crate) const MAX_DRIFT: f64 = 0.003;

pub(crate) struct RateConverter {
    resampler: Box<dyn Resampler<f32>>,
    input: Vec<f32>,
    output: Vec<f32>,
    /// The samples of `output` that have been given out.
    used: usize,
}

impl RateConverter {
    /// Between equal rates it changes no sample, and drops or repeats one only for drift.
    pub fn new(from_hz: u32, to_hz: u32, channels: usize) -> Self {
        const VALID: &str = "rates and channels are within the limits";
        let resampler: Box<dyn Resampler<f32>> = if from_hz == to_hz {
            Box::new(Slip::new(CHUNK_FRAMES, channels, FixedAsync::Output).expect(VALID))
        } else {
            let sinc = lowpass(from_hz.into(), to_hz.into());
            let (ratio, slack) = (f64::from(to_hz) / f64::from(from_hz), 1.0 + 2.0 * MAX_DRIFT);
            Box::new(
                Async::new_sinc(ratio, slack, &sinc, CHUNK_FRAMES, channels, FixedAsync::Output)
                    .expect(VALID),
            )
        };
        let (input, output) = (
            vec![0.0; resampler.input_frames_max() * channels],
            vec![0.0; CHUNK_FRAMES * channels],
        );
        Self { resampler, input, used: output.len(), output }
    }

    /// Takes input faster than nominal by the share `drift`.
    pub fn hurry(&mut self, drift: f64) {
        if let Some(resampler) = self.resampler.as_adjustable() {
            // At worst the ratio stays as it was, or at its limit.
            _ = resampler
                .set_resample_ratio_relative(1.0 - drift.clamp(-MAX_DRIFT, MAX_DRIFT), true);
        }
    }

    pub fn fill(&mut self, mut output: &mut [f32], mut pull: impl FnMut(&mut [f32])) {
        while !output.is_empty() {
            if self.used == self.output.len() {
                let (channels, frames) =
                    (self.resampler.nbr_channels(), self.resampler.input_frames_next());
                pull(&mut self.input[..frames * channels]);
                let from = InterleavedSlice::new(&self.input[..], channels, frames);
                if let (Ok(from), Ok(mut to)) =
                    (from, InterleavedSlice::new_mut(&mut self.output, channels, CHUNK_FRAMES))
                {
                    let result = self.resampler.process_into_buffer(&from, &mut to, None);
                    debug_assert!(result.is_ok(), "the buffers hold one chunk");
                }
                self.used = 0;
            }
            let (count, now) =
                (output.len().min(self.output.len() - self.used), &self.output[self.used..]);
            output[..count].copy_from_slice(&now[..count]);
            (output, self.used) = (&mut output[count..], self.used + count);
        }
    }
}

/// It has stopped by half the lower rate. rubato counts taps at the input's rate, whatever the ratio.
fn lowpass(from_hz: f64, to_hz: f64) -> SincInterpolationParameters {
    let low_hz = from_hz.min(to_hz);
    let (flat, stretch) =
        ((FLAT_HZ / low_hz).clamp(FLAT_SHARES.0, FLAT_SHARES.1), from_hz / low_hz);
    let taps = (LOBE_BINS / (0.5 - flat) * stretch).ceil() as usize;
    let usual = SincInterpolationParameters::new(taps, WindowFunction::BlackmanHarris);
    SincInterpolationParameters {
        f_cutoff: Some((flat + 0.5) as f32),
        // A longer sinc is smoother, so its table needs no more room.
        oversampling_factor: ((usual.oversampling_factor as f64 / stretch) as usize).max(4),
        ..usual
    }
}
