//! An exponential sine sweep, and the plain division that suits a loop through one device.

use std::f64::consts::TAU;

use crate::spectrum::{self, Powers};
use crate::statistics::smooth_rise;

/// Frequencies that the sweep has less of than this share of its usual power are not raised.
const REGULARISATION: f64 = 1e-5;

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
                * smooth_rise(fade)
        };
        (0..self.frames).map(|frame| sample(frame as f64)).collect()
    }
}

/// The first `frames` of the response that turned `played` into `recorded`. A sweep's harmonic
/// distortion falls before time zero, and is left there.
pub fn deconvolve(recorded: &[f64], played: &[f64], frames: usize) -> Vec<f64> {
    let size = spectrum::fast_size(recorded.len().max(frames) + played.len());
    let sent = spectrum::forward(played, size);
    // An exponential sweep's power times the frequency is constant over its band.
    let powers = Powers::of_bins(sent.iter().map(|bin| bin.norm_sqr()).collect());
    let places = (0..200).map(|step| 0.5 * 0.95f64.powi(step));
    let (usual, lowest) = places.map(|cycles| (powers.around(cycles, 0.2) * cycles, cycles)).fold(
        (0.0f64, 0.5),
        |(usual, lowest), (level, cycles)| {
            (usual.max(level), if level > 0.25 * usual { cycles } else { lowest })
        },
    );
    let divided = spectrum::forward(recorded, size).into_iter().zip(sent).enumerate().map(
        |(bin, (heard, sent))| {
            heard * sent.conj()
                / (sent.norm_sqr()
                    + REGULARISATION * usual / (bin as f64 / size as f64).max(lowest)
                    + f64::MIN_POSITIVE)
        },
    );
    spectrum::inverse(divided.collect())[..frames].to_vec()
}
