//! Acoustic figures against decays whose figures are known.

mod commands;
mod figures;
mod pitfalls;
mod summary;

use velour_acoustics::random::Random;

use crate::support::*;

/// Gaussian noise that starts at 0 dB and falls by 60 dB in `t60_s`, over a floor.
pub fn decay(seed: i64, t60_s: f64, floor_db: f64, seconds: f64) -> Vec<f64> {
    let (mut random, floor) = (Random::new(seed, 0), 10f64.powf(floor_db / 20.0));
    let sample = |n: usize| {
        random.normal() * 10f64.powf(-3.0 * n as f64 / RATE / t60_s) + floor * random.normal()
    };
    (0..(seconds * RATE) as usize).map(sample).collect()
}
