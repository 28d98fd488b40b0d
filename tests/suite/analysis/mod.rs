//! Acoustic figures against decays whose figures are known.

mod arrays;
mod commands;
mod figures;
mod many;
mod only;
mod pitfalls;
mod shapes;
mod summary;

use velour_acoustics::random::Random;

use crate::support::*;

/// The STI where each modulation frequency keeps this `depth` in every octave, whose weights add up to 1.
pub fn sti_of(depth: impl Fn(f64) -> f64) -> f64 {
    let index = |step: i32| {
        let depth = depth(10f64.powf(f64::from(step - 2) / 10.0));
        ((10.0 * (depth / (1.0 - depth)).log10()).clamp(-15.0, 15.0) + 15.0) / 30.0
    };
    (0..14).map(index).sum::<f64>() / 14.0
}

/// Gaussian noise that starts at 0 dB and falls by 60 dB in `t60_s`, over a floor.
pub fn decay(seed: i64, t60_s: f64, floor_db: f64, seconds: f64) -> Vec<f64> {
    let (mut random, floor) = (Random::new(seed, 0), 10f64.powf(floor_db / 20.0));
    let sample = |n: usize| {
        random.normal() * 10f64.powf(-3.0 * n as f64 / RATE / t60_s) + floor * random.normal()
    };
    (0..(seconds * RATE) as usize).map(sample).collect()
}
