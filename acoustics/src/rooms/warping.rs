//! Frequency warping: each unit delay becomes the allpass (z⁻¹ − λ) / (1 − λ z⁻¹), which stretches
//! the low frequencies. With λ = 0 nothing is warped, and transforms do the work.

use std::f64::consts::{FRAC_2_PI, PI};

use crate::spectrum;

/// One allpass waits for its own output, so several run at once.
const STAGES: usize = 6;

#[derive(Clone, Copy)]
pub(super) struct Warp(f64);

impl Warp {
    pub const NONE: Self = Self(0.0);

    /// The nearest to the Bark scale, by the fit of Smith and Abel.
    pub fn bark(rate_hz: f64) -> Self {
        Self(1.0674 * (FRAC_2_PI * (0.06583 * rate_hz / 1e3).atan()).sqrt() - 0.1916)
    }

    /// The frequency that lies at `cycles` on the warped axis.
    pub fn unwarped(self, cycles: f64) -> f64 {
        ((1.0 - self.0) / (1.0 + self.0) * (PI * cycles.min(0.5 - 1e-12)).tan()).atan() / PI
    }

    /// The signal against itself after each stage of the chain.
    pub fn autocorrelation(self, signal: &[f64], lags: usize) -> Vec<f64> {
        if self.0 == 0.0 {
            return spectrum::autocorrelation(signal, lags);
        }
        let (mut passed, mut products) =
            (signal.to_vec(), vec![0.0; lags.next_multiple_of(STAGES)]);
        for products in products.as_chunks_mut::<STAGES>().0 {
            let mut sums = [0.0; STAGES];
            self.pass(&mut passed, |frame, stage, sample| {
                sums[stage] += signal[frame] * sample;
                sample
            });
            *products = sums;
        }
        products.truncate(lags);
        products
    }

    /// The impulse response of a filter with these taps along the chain. A warped one is endless,
    /// and is cut at `frames`.
    pub fn impulse_response(self, taps: Vec<f64>, frames: usize) -> Vec<f64> {
        if self.0 == 0.0 {
            return taps;
        }
        let (mut sum, mut later) = (vec![0.0; frames], taps[1..].to_vec());
        later.resize(later.len().next_multiple_of(STAGES), 0.0);
        for taps in later.as_chunks::<STAGES>().0.iter().rev() {
            let with_tap = |frame, stage: usize, sample| match frame {
                0 => sample + taps[STAGES - 1 - stage],
                _ => sample,
            };
            self.pass(&mut sum, with_tap);
        }
        sum[0] += taps[0];
        sum
    }

    /// Runs `signal` through some stages. `before` gets each one's input, and may change it.
    fn pass(self, signal: &mut [f64], mut before: impl FnMut(usize, usize, f64) -> f64) {
        let mut states = [(0.0, 0.0); STAGES];
        for (frame, sample) in signal.iter_mut().enumerate() {
            let mut value = *sample;
            for (stage, (input, output)) in states.iter_mut().enumerate() {
                value = before(frame, stage, value);
                // The offset keeps the chain's silent ends clear of subnormal numbers.
                *output = (*input + 1e-60) + self.0 * (*output - value);
                *input = std::mem::replace(&mut value, *output);
            }
            *sample = value;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spectrum::Complex;

    #[test]
    fn each_delay_becomes_the_allpass() {
        let (warp, cycles) = (Warp(0.6), 0.07);
        let delay = Complex::cis(-2.0 * PI * cycles);
        let allpass = (delay - warp.0) / (1.0 - warp.0 * delay);
        for count in [1, 2, STAGES, STAGES + 1, 3 * STAGES + 2] {
            let taps: Vec<f64> = (0..count).map(|tap| (tap as f64 + 0.5).sin()).collect();
            let expected = taps.iter().rev().fold(Complex::ZERO, |sum, tap| sum * allpass + tap);
            let response = warp.impulse_response(taps, 400);
            assert!((spectrum::at(&response, cycles) - expected).norm() < 1e-9);
            // An impulse meets only the first sample after each stage.
            let lags = warp.autocorrelation(&[1.0, 0.0, 0.0], count);
            assert!(
                lags.len() == count
                    && (lags[count - 1] - (-warp.0).powi(count as i32 - 1)).abs() < 1e-12
            );
        }
    }
}
