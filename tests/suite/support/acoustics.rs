//! Measurements of rooms that several tests judge by.

use velour_acoustics::measure::Band;
use velour_acoustics::spectrum;

use super::*;

/// The paper's m3, m2 and m1, and the RMS error in dB that each may have.
pub const PAINT_METHODS: [(&str, f64); 3] =
    [("taps: 8192", 1.0), ("taps: 1024, warp: true", 1.5), ("taps: 1024", 2.0)];
/// What is just noticeable: a share of T30, and dB of the others.
pub const ROOM_LIMITS: &[(&str, f64)] = &[("t30_s", 0.05), ("c80_db", 1.0), ("level_db", 1.0)];

pub fn decaying(samples: Vec<f64>, t60_frames: f64) -> Vec<f64> {
    samples.iter().zip(0..).map(|(x, n)| x * 1e-3f64.powf(f64::from(n) / t60_frames)).collect()
}

/// 10 ms of travel, a direct sound of 0.1, and noise that falls by 60 dB in `t60_s`.
pub fn room(t60_s: f64) -> Vec<f64> {
    let tail = decaying(hiss(0, 0.01, (1.5 * t60_s * RATE) as usize), t60_s * RATE);
    [&[0.0; 480][..], &[0.1], &tail[1..]].concat()
}

/// Gaussian.
pub fn hiss(seed: i64, level: f64, frames: usize) -> Vec<f64> {
    let mut random = velour_acoustics::random::Random::new(seed, 0);
    (0..frames).map(|_| level * random.normal()).collect()
}

/// As long as `left`.
pub fn added(left: &[f64], right: &[f64]) -> Vec<f64> {
    left.iter()
        .zip(right.iter().chain(std::iter::repeat(&0.0)))
        .map(|(left, right)| left + right)
        .collect()
}

pub fn loudest(samples: &[f64]) -> usize {
    let top = peak(samples);
    samples.iter().position(|sample| sample.abs() == top).unwrap()
}

/// The peak of the autocorrelation near `rough_ms`, from 250 Hz to 2 kHz and from 0.535 to 1.005 s.
pub fn repetition_ms(samples: &[f64], rate: f64, rough_ms: f64) -> f64 {
    let band = Band::between(250.0, 2000.0).filter(samples, rate);
    let late = &band[(0.535 * rate) as usize..(1.005 * rate) as usize];
    let lags = spectrum::autocorrelation(late, (1.2e-3 * rough_ms * rate) as usize);
    let best = (lags.len() * 2 / 3..lags.len() - 1)
        .max_by(|&one, &other| lags[one].total_cmp(&lags[other]))
        .unwrap();
    let [before, at, after] = [lags[best - 1], lags[best], lags[best + 1]];
    (best as f64 + 0.5 * (before - after) / (before - 2.0 * at + after)) * 1e3 / rate
}

/// The mean power in each third octave from 100 Hz to 16 kHz.
pub fn thirds_db(samples: &[f64], rate: f64) -> Vec<f64> {
    let size = samples.len().next_power_of_two().max(1 << 16);
    let bins = spectrum::forward(samples, size);
    let edge = |third: f64| (1e3 * 10f64.powf(third / 10.0) / rate * size as f64).round() as usize;
    let level = |third: f64| {
        db(rms(&bins[edge(third - 0.5)..edge(third + 0.5)]
            .iter()
            .map(|bin| bin.norm())
            .collect::<Vec<_>>()))
    };
    (-10..=12).map(f64::from).map(level).collect()
}

/// How the third octaves of two responses' first 100 ms differ. Each comes with its rate.
pub fn early_errors_db(own: (&[f64], f64), target: (&[f64], f64)) -> Vec<f64> {
    let [own, target] = [own, target].map(|(samples, rate)| {
        let threshold = 0.1 * peak(samples);
        let onset = samples.iter().position(|sample| sample.abs() >= threshold).unwrap();
        thirds_db(
            &samples[onset.saturating_sub((1e-3 * rate) as usize)..onset + (0.1 * rate) as usize],
            rate,
        )
    });
    difference(&own, &target)
}
