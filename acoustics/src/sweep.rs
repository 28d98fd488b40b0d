//! The exponential sine sweep.

use std::f64::consts::{FRAC_PI_2, TAU};

/// Frequencies are in cycles per sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sweep {
    pub low: f64,
    pub high: f64,
    pub frames: usize,
}

impl Sweep {
    /// Of amplitude 1, with its first and last hundredth faded. Stored goldens depend on it.
    pub fn samples(&self) -> Vec<f64> {
        let (frames, growth) = (self.frames as f64, (self.high / self.low).ln());
        let sample = |frame: f64| {
            let fade = (100.0 * frame.min(frames - 1.0 - frame) / frames).min(1.0);
            (TAU * self.low * frames / growth * (growth * frame / frames).exp_m1()).sin()
                * (FRAC_PI_2 * fade).sin().powi(2)
        };
        (0..self.frames).map(|frame| sample(frame as f64)).collect()
    }
}
