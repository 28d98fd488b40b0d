//! Gives a simulated room the colour of a measured one, after Puomio, Pihlajakuja and Lokki's
//! acoustic paintbrush.
//!
//! The bare ratio of the two spectra blows up in the source's notches. Here their powers are
//! smoothed to what the filter's length can resolve, and the filter is then corrected for what is
//! lost when its result is cut to the early part.

use super::warping::Warp;
use crate::measure::Impulse;
use crate::minimum_phase;
use crate::spectrum::{self, Powers};

/// The early part fades out over its last 20 ms, and begins a little before the direct sound.
const FADE_S: f64 = 0.02;
const RISE_S: f64 = 0.001;
/// How far a minimum-phase filter can move the direct sound's peak.
const LONGEST_SHIFT_S: f64 = 0.0005;
/// The source's power is raised by this share of its mean over an octave.
const REGULARISATION: f64 = 3e-3;
const CORRECTIONS: usize = 2;
const MAX_CORRECTION: f64 = 4.0;

#[derive(Clone, Copy, Debug)]
pub struct Brush {
    pub taps: usize,
    pub is_warped: bool,
    /// Whether the source's own colour is taken out first.
    pub whitens: bool,
    pub early_s: f64,
    pub rate_hz: f64,
}

impl Brush {
    /// The colouring filter. Neither response may be silent.
    pub fn filter(&self, source: &[f64], target: &[f64]) -> Vec<f64> {
        let ((_, source), (_, target)) = (self.early_part(source), self.early_part(target));
        let warp = if self.is_warped { Warp::bark(self.rate_hz) } else { Warp::NONE };
        let size = (4 * self.taps).next_power_of_two().max(8192);
        let smoothed =
            |signal: &[f64]| spectrum::from_lags(warp.autocorrelation(signal, self.taps), size);
        // Against an impulse, the ratio is free of the warped axis's own slope.
        let below = if self.whitens { source.clone() } else { [vec![1.0], vec![0.0; 63]].concat() };
        let (wanted, had) = (smoothed(&target), Powers::of_bins(smoothed(&below)));
        let (floor, places) =
            (1e-10 * had.around(0.25, 20.0), (0..wanted.len()).map(|bin| bin as f64 / size as f64));
        let ratio = |(wanted, cycles): (&f64, f64)| {
            let extra =
                if self.whitens { REGULARISATION * had.around(cycles, 1.0) + floor } else { 0.0 };
            (wanted.max(0.0) / (had.around(cycles, 0.0) + extra)).sqrt()
        };
        let mut magnitudes: Vec<f64> = wanted.iter().zip(places.clone()).map(ratio).collect();

        let design = |magnitudes: &[f64]| {
            warp.impulse_response(
                minimum_phase::from_magnitudes(magnitudes, self.taps),
                source.len(),
            )
        };
        let powers = |signal: &[f64]| Powers::new(signal, (2 * signal.len()).next_power_of_two());
        for _ in 0..if self.whitens { CORRECTIONS } else { 0 } {
            let wanted = powers(&target);
            let got = powers(
                &self.faded(spectrum::convolve(&source, &design(&magnitudes)), source.len()),
            );
            for (magnitude, cycles) in
                magnitudes.iter_mut().zip(places.clone().map(|cycles| warp.unwarped(cycles)))
            {
                let limit = wanted.around(cycles, 1.0 / 3.0)
                    / got.around(cycles, 1.0 / 3.0).max(f64::MIN_POSITIVE);
                *magnitude *= limit.sqrt().clamp(MAX_CORRECTION.recip(), MAX_CORRECTION);
            }
        }
        design(&magnitudes)
    }

    /// The painted early part where the source's was, and then the late part of `tail`.
    pub fn paint(&self, source: &[f64], target: &[f64], tail: Option<&[f64]>) -> Vec<f64> {
        let ((start, early), direct) = (self.early_part(source), self.direct_sound(source));
        let mut painted = spectrum::convolve(&early, &self.filter(source, target));
        let rise = direct - start;
        let shift =
            loudest(&painted[rise..painted.len().min(rise + self.frames(LONGEST_SHIFT_S) + 1)]);
        painted.drain(..shift);
        let mut result = [vec![0.0; start], self.faded(painted, early.len())].concat();
        if let Some(tail) = tail {
            let (tail, end) = (&tail[self.direct_sound(tail)..], self.frames(self.early_s));
            result.resize(result.len().max(direct + tail.len()), 0.0);
            // The two are unrelated, so it is their powers that must add up to one.
            for (frame, (sum, sample)) in result[direct..].iter_mut().zip(tail).enumerate() {
                *sum += sample * (1.0 - self.fade(frame, end).powi(2)).sqrt();
            }
        }
        result
    }

    /// Where the early part of `response` ends.
    pub fn early_end(&self, response: &[f64]) -> usize {
        self.direct_sound(response) + self.frames(self.early_s)
    }

    fn frames(&self, seconds: f64) -> usize {
        (seconds * self.rate_hz).round() as usize
    }

    /// The peak of the first arrival.
    fn direct_sound(&self, response: &[f64]) -> usize {
        let onset = Impulse::new(response, self.rate_hz).lead.len();
        onset
            + loudest(
                &response[onset..response.len().min(onset + self.frames(LONGEST_SHIFT_S) + 1)],
            )
    }

    fn early_part(&self, response: &[f64]) -> (usize, Vec<f64>) {
        let start = self.direct_sound(response).saturating_sub(self.frames(RISE_S));
        let end = self.early_end(response);
        (start, self.faded(response[start..end.min(response.len())].to_vec(), end - start))
    }

    fn fade(&self, frame: usize, end: usize) -> f64 {
        (end.saturating_sub(frame) as f64 / (FADE_S.min(self.early_s / 2.0) * self.rate_hz))
            .min(1.0)
    }

    fn faded(&self, mut samples: Vec<f64>, frames: usize) -> Vec<f64> {
        samples.resize(frames, 0.0);
        samples
            .iter_mut()
            .enumerate()
            .for_each(|(frame, sample)| *sample *= self.fade(frame, frames));
        samples
    }
}

fn loudest(samples: &[f64]) -> usize {
    (0..samples.len())
        .rev()
        .max_by(|&one, &other| samples[one].abs().total_cmp(&samples[other].abs()))
        .unwrap_or(0)
}
