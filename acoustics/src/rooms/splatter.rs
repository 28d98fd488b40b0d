//! Removes the spectral splatter that spatialising sample by sample adds to a tail.
//!
//! Routing each sample to its own output chops the signal, which spreads the slow bass over all
//! frequencies, so that the treble seems to last as long. The outputs still sum to the response. With a
//! random sign for each output, the sum has the sum of their powers instead, which shows the excess.

use std::f64::consts::PI;

use crate::random::Random;
use crate::spectrum::{self, Complex, Powers};

const WINDOW_S: f64 = 0.02;
const SMOOTHING_OCTAVES: f64 = 1.0;
/// An excess in power that is left alone, as two unrelated stretches differ by as much.
const TOLERATED: f64 = 1.4;

pub struct Splatter {
    window: Vec<f64>,
    /// The gain of each bin, in windows that overlap by half.
    gains: Vec<Vec<f64>>,
}

impl Splatter {
    /// `ways` has the way that each sample goes.
    pub fn new(samples: &[f32], ways: &[usize], rate_hz: f64) -> Self {
        let size = ((WINDOW_S * rate_hz) as usize).next_power_of_two().max(16);
        let window: Vec<f64> =
            (0..size).map(|n| (PI * (n as f64 + 0.5) / size as f64).sin()).collect();
        // The sign changes wherever the way does, at random.
        let (mut random, mut latest) = (Random::new(0, 0), (usize::MAX, 1.0));
        let signed = |(sample, &way): (&f32, &usize)| {
            if way != latest.0 {
                latest = (way, random.sign() as f32);
            }
            sample * latest.1
        };
        let chopped: Vec<f32> = samples.iter().zip(ways).map(signed).collect();
        // Squaring the window keeps its own leakage under the treble.
        let squared: Vec<f64> = window.iter().map(|weight| weight * weight).collect();
        let gains = |index: usize| {
            let [wanted, had] = [samples, &chopped].map(|signal| {
                let bins = windowed_spectrum(signal, index, &squared);
                Powers::of_bins(bins.iter().map(Complex::norm_sqr).collect())
            });
            let gain = |bin: usize| {
                let power = |of: &Powers| of.around(bin as f64 / size as f64, SMOOTHING_OCTAVES);
                (TOLERATED * power(&wanted) / power(&had)).min(1.0).sqrt()
            };
            (0..=size / 2).map(gain).collect()
        };
        Self { gains: (0..samples.len().div_ceil(size / 2) + 1).map(gains).collect(), window }
    }

    /// Leaves `signal` exactly as it is wherever there is no excess.
    pub fn remove(&self, signal: &mut [f32]) {
        let (original, hop) = (signal.to_vec(), self.window.len() / 2);
        let excessive = |(_, gains): &(usize, &Vec<f64>)| gains.iter().any(|&gain| gain < 1.0);
        for (index, gains) in self.gains.iter().enumerate().filter(excessive) {
            let bins = windowed_spectrum(&original, index, &self.window).into_iter().zip(gains);
            let excess = spectrum::inverse(bins.map(|(bin, gain)| bin * (1.0 - gain)).collect());
            for (offset, (excess, weight)) in excess.iter().zip(&self.window).enumerate() {
                if let Some(sample) = signal.get_mut((index * hop + offset).wrapping_sub(hop)) {
                    *sample -= (excess * weight) as f32;
                }
            }
        }
    }
}

/// Of the window with this index. The first is centred on the start.
fn windowed_spectrum(signal: &[f32], index: usize, window: &[f64]) -> Vec<Complex> {
    let (hop, mut samples) = (window.len() / 2, vec![0.0; window.len()]);
    let (skipped, start) = if index == 0 { (hop, 0) } else { (0, (index - 1) * hop) };
    let inputs = signal.get(start..).unwrap_or_default().iter().zip(&window[skipped..]);
    for (sample, (&input, weight)) in samples[skipped..].iter_mut().zip(inputs) {
        *sample = f64::from(input) * weight;
    }
    spectrum::forward(&samples, window.len())
}
