//! Reflections as a statistical model: random pulses whose density and spectrum change from one
//! segment of time to the next.
//!
//! Stored fits depend on these samples, so the draws must keep their order.

use std::f64::consts::LN_10;
use std::ops::Range;

use crate::minimum_phase;
use crate::random::Random;
use crate::spectrum::{convolve, energy};
use crate::statistics::smooth_rise;

/// The length of each segment's filter, which resolves third octaves from 200 Hz up.
pub const RINGING_S: f64 = 0.04;

pub struct Segment<'a> {
    pub seconds: Range<f64>,
    /// At 0 there is one pulse, at the start.
    pub pulses_per_s: f64,
    /// Its mean energy over that of a unit impulse, at each frequency in hertz.
    pub level_db: &'a dyn Fn(f64) -> f64,
}

pub fn random_reflections(segments: &[Segment<'_>], seed: i64, rate_hz: f64) -> Vec<f64> {
    let frame = |seconds: f64| (seconds * rate_hz).round() as usize;
    let mut sum = Vec::new();
    for (index, segment) in segments.iter().enumerate() {
        let start = frame(segment.seconds.start);
        let frames = frame(segment.seconds.end).saturating_sub(start).max(1);
        let train = pulses(frames, segment.pulses_per_s / rate_hz, Random::new(seed, index));
        let filtered = convolve(&train, &filter(segment.level_db, frame(RINGING_S), rate_hz));
        sum.resize(sum.len().max(start + filtered.len()), 0.0);
        sum[start..].iter_mut().zip(filtered).for_each(|(sum, sample)| *sum += sample);
    }
    sum
}

/// It has minimum phase, which spreads a pulse least. Its second half fades.
fn filter(level_db: &dyn Fn(f64) -> f64, taps: usize, rate_hz: f64) -> Vec<f64> {
    let size = (2 * taps).next_power_of_two();
    let magnitude =
        |bin: usize| (level_db(bin as f64 * rate_hz / size as f64) * LN_10 / 20.0).exp();
    let magnitudes: Vec<f64> = (0..=size / 2).map(magnitude).collect();
    let filter =
        minimum_phase::from_magnitudes(&magnitudes, taps).into_iter().zip((1..=taps).rev());
    filter.map(|(tap, left)| tap * smooth_rise(2.0 * left as f64 / taps as f64)).collect()
}

/// As in velvet noise, each cell of a grid has one at a random place, but their sizes are Gaussian. So
/// one in each sample is Gaussian noise. Their energy is 1.
fn pulses(frames: usize, per_frame: f64, mut random: Random) -> Vec<f64> {
    let mut train = vec![0.0; frames];
    if per_frame == 0.0 {
        train[0] = 1.0;
        return train;
    }
    let cells = ((per_frame * frames as f64).round() as usize).clamp(1, frames);
    for cell in 0..cells {
        let [from, to] = [cell, cell + 1].map(|edge| edge * frames / cells);
        train[from + (random.uniform() * (to - from) as f64) as usize] = random.normal();
    }
    let scale = energy(&train).max(f64::MIN_POSITIVE).sqrt().recip();
    train.into_iter().map(|sample| scale * sample).collect()
}
