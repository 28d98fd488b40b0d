//! The normalised echo density of Abel and Huang: the share of samples beyond one standard
//! deviation, over the share that Gaussian noise has. Single echoes give nearly 0, and a mixed tail 1.

use std::f64::consts::PI;

use fearless_simd::{Level, dispatch};

use super::Impulse;
use crate::statistics::sum_over_pairs;

const WINDOW_S: f64 = 0.02;
const HOP_S: f64 = 0.002;
const LONGEST_S: f64 = 3.0;
/// A mixed tail stays over this density for this long.
const MIN_MIXED: f64 = 0.4;
const STAYS_S: f64 = 0.3;
/// erfc(1/√2).
const GAUSSIAN_SHARE: f64 = 0.317_310_507_862_914_1;

#[derive(Clone, Debug, Default)]
pub struct EchoDensity {
    /// (seconds, density).
    pub points: Vec<(f64, f64)>,
}

impl EchoDensity {
    /// The profile of the first `frames`, which should end above the noise: that is always dense.
    pub fn new(impulse: &Impulse<'_>, frames: usize) -> Self {
        let length = impulse.frames(WINDOW_S) | 1;
        let weights: Vec<f64> = (1..=length)
            .map(|n| {
                2.0 * (PI * n as f64 / (length + 1) as f64).sin().powi(2) / (length + 1) as f64
            })
            .collect();
        let samples = &impulse.samples[..frames.min(impulse.frames(LONGEST_S))];
        let mut padded = vec![0.0; length / 2];
        padded.extend(samples.iter().map(|sample| sample * sample));
        let point = |(start, powers): (usize, &[f64])| {
            let outliers = dispatch!(Level::new(), _ => {
                let variance = sum_over_pairs(powers, &weights, |power, weight| power * weight);
                sum_over_pairs(powers, &weights, |power, weight| if power > variance { weight } else { 0.0 })
            });
            (start as f64 / impulse.rate_hz, outliers / GAUSSIAN_SHARE)
        };
        Self {
            points: padded
                .windows(length)
                .enumerate()
                .step_by(impulse.frames(HOP_S).max(1))
                .map(point)
                .collect(),
        }
    }

    /// When the density first reaches 1, and then stays up. Between two lone echoes, the faint
    /// ringing of a filter is dense too.
    pub fn mixing_time_s(&self) -> Option<f64> {
        let count = self.points.len().min((STAYS_S / HOP_S) as usize);
        let stays_up = |start: usize| {
            // Near the end there is too little left to tell, and the last third has to do.
            let start = start.min(self.points.len() - count / 3);
            self.points[start..].iter().take(count).all(|point| point.1 > MIN_MIXED)
        };
        let start =
            (0..self.points.len()).find(|&start| self.points[start].1 >= 1.0 && stays_up(start))?;
        Some(self.points[start].0)
    }
}
