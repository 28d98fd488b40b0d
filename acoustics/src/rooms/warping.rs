//! Frequency warping: each unit delay becomes the allpass (z⁻¹ − λ) / (1 − λ z⁻¹), which stretches
//! the low frequencies. With λ = 0 nothing is warped, and transforms do the work.

use std::f64::consts::{FRAC_2_PI, PI};

use crate::matrix::dot;
use crate::spectrum;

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
        let mut passed = signal.to_vec();
        let lag = |_| {
            let product = dot(signal, &passed);
            self.pass(&mut passed);
            product
        };
        (0..lags).map(lag).collect()
    }

    /// The impulse response of a filter with these taps along the chain. A warped one is endless,
    /// and is cut at `frames`.
    pub fn impulse_response(self, taps: Vec<f64>, frames: usize) -> Vec<f64> {
        if self.0 == 0.0 {
            return taps;
        }
        let mut sum = vec![0.0; frames];
        for tap in taps.iter().rev() {
            self.pass(&mut sum);
            sum[0] += tap;
        }
        sum
    }

    fn pass(self, signal: &mut [f64]) {
        let (mut input, mut output) = (0.0, 0.0);
        for sample in signal {
            // The offset keeps the chain's silent ends clear of subnormal numbers.
            output = (input - self.0 * *sample + 1e-60) + self.0 * output;
            input = std::mem::replace(sample, output);
        }
    }
}
