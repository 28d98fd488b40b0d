//! Fourier transforms of whole signals.

use std::array::from_fn;
use std::cell::RefCell;
use std::collections::HashMap;
use std::f64::consts::PI;
use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use crate::matrix::dot;

pub type Complex = realfft::num_complex::Complex<f64>;

// Each plan has a planner of its own. A shared one builds on the plans that it has made before, so
// the last bits of a result would depend on what the thread had done earlier.
thread_local! {
    static FORWARD: RefCell<HashMap<usize, Arc<dyn RealToComplex<f64>>>> = RefCell::default();
    static INVERSE: RefCell<HashMap<usize, Arc<dyn ComplexToReal<f64>>>> = RefCell::default();
}

/// Frees this thread's plans, which would otherwise pile up in a program that runs for long.
pub fn forget_plans() {
    FORWARD.take();
    INVERSE.take();
}

/// The `size` / 2 + 1 bins of `signal`, padded or cut to an even `size`.
pub fn forward(signal: &[f64], size: usize) -> Vec<Complex> {
    let plan = || RealFftPlanner::new().plan_fft_forward(size);
    let transform = FORWARD.with_borrow_mut(|plans| plans.entry(size).or_insert_with(plan).clone());
    let mut padded = Vec::with_capacity(size);
    padded.extend_from_slice(&signal[..signal.len().min(size)]);
    padded.resize(size, 0.0);
    let mut bins = transform.make_output_vec();
    transform.process(&mut padded, &mut bins).expect("the buffers come from the plan");
    bins
}

/// Undoes [`forward`].
pub fn inverse(mut bins: Vec<Complex>) -> Vec<f64> {
    let size = 2 * (bins.len() - 1);
    let plan = || RealFftPlanner::new().plan_fft_inverse(size);
    let transform = INVERSE.with_borrow_mut(|plans| plans.entry(size).or_insert_with(plan).clone());
    (bins[0].im, bins[size / 2].im) = (0.0, 0.0);
    let mut signal = transform.make_output_vec();
    transform.process(&mut bins, &mut signal).expect("the buffers come from the plan");
    let scale = (size as f64).recip();
    signal.iter_mut().for_each(|sample| *sample *= scale);
    signal
}

/// The whole linear convolution of two signals that are not empty.
pub fn convolve(left: &[f64], right: &[f64]) -> Vec<f64> {
    let length = left.len() + right.len() - 1;
    let size = length.next_power_of_two().max(2);
    let product =
        forward(left, size).into_iter().zip(forward(right, size)).map(|(left, right)| left * right);
    let mut result = inverse(product.collect());
    result.truncate(length);
    result
}

/// Σ x[n] x[n + lag] for the first `lags` lags.
pub fn autocorrelation(signal: &[f64], lags: usize) -> Vec<f64> {
    let size = fast_size(signal.len() + lags);
    let mut result =
        inverse(forward(signal, size).into_iter().map(|bin| bin.norm_sqr().into()).collect());
    result.truncate(lags);
    result
}

/// The periodic Hann window.
pub fn hann(length: usize) -> Vec<f64> {
    (0..length).map(|n| (PI * n as f64 / length as f64).sin().powi(2)).collect()
}

pub fn energy(signal: &[f64]) -> f64 {
    dot(signal, signal)
}

pub fn rms(samples: &[f64]) -> f64 {
    (energy(samples) / samples.len() as f64).sqrt()
}

/// The power spectrum of an autocorrelation, smoothed to what its lags resolve. Bohman's window
/// does that, as its own spectrum is never negative.
pub fn from_lags(mut lags: Vec<f64>, size: usize) -> Vec<f64> {
    let count = lags.len() as f64;
    for (lag, value) in lags.iter_mut().enumerate().skip(1) {
        let x = lag as f64 / count;
        *value *= 2.0 * ((1.0 - x) * (PI * x).cos() + (PI * x).sin() / PI);
    }
    forward(&lags, size).iter().map(|bin| bin.re).collect()
}

/// A size of at least `frames` that transforms fast, and is less wasteful than a power of two.
pub fn fast_size(frames: usize) -> usize {
    let power = frames.next_power_of_two().max(32);
    [power / 16 * 9, power / 16 * 10, power / 16 * 12]
        .into_iter()
        .find(|&size| size >= frames)
        .unwrap_or(power)
}

pub fn peak(signal: &[f64]) -> f64 {
    // Unlike `max`, this is one instruction. Eight peaks are kept, so that it is vectorised.
    let larger = |peak: f64, sample: &f64| if sample.abs() > peak { sample.abs() } else { peak };
    let (groups, rest) = signal.as_chunks::<8>();
    let peaks =
        groups.iter().fold([0.0; 8], |peaks, group| from_fn(|n| larger(peaks[n], &group[n])));
    peaks.iter().chain(rest).fold(0.0, larger)
}

/// The first frame that reaches `level`.
pub(crate) fn first_at(signal: &[f64], level: f64) -> Option<usize> {
    signal.iter().position(|sample| sample.abs() >= level)
}

/// The first frame that reaches a share of the peak.
pub(crate) fn first_at_share(signal: &[f64], share: f64) -> Option<usize> {
    first_at(signal, share * peak(signal))
}

/// The transform at one frequency.
pub fn at(signal: &[f64], cycles: f64) -> Complex {
    let step = Complex::cis(-std::f64::consts::TAU * cycles);
    signal.iter().rev().fold(Complex::ZERO, |sum, sample| sum * step + sample)
}

/// The magnitude of the analytic signal.
pub fn envelope(signal: &[f64]) -> Vec<f64> {
    let size = fast_size(signal.len() + signal.len() / 8);
    let quadrature =
        inverse(forward(signal, size).into_iter().map(|bin| bin * -Complex::I).collect());
    quadrature.into_iter().zip(signal).map(|(im, re)| (re * re + im * im).sqrt()).collect()
}

/// A power spectrum that can be averaged over any band in constant time.
pub struct Powers {
    powers: Vec<f64>,
    /// The sum from each bin up. Spectra mostly fall, and this way round keeps their low levels.
    above: Vec<f64>,
}

impl Powers {
    pub fn new(signal: &[f64], size: usize) -> Self {
        Self::of_bins(forward(signal, size).iter().map(Complex::norm_sqr).collect())
    }

    /// From powers that are evenly spaced from DC to Nyquist.
    pub fn of_bins(powers: Vec<f64>) -> Self {
        let mut above = vec![0.0; powers.len() + 1];
        (0..powers.len()).rev().for_each(|bin| above[bin] = above[bin + 1] + powers[bin]);
        Self { powers, above }
    }

    /// The mean power over `octaves` around `cycles`, and over a bin at least.
    pub fn around(&self, cycles: f64, octaves: f64) -> f64 {
        let bins = self.powers.len() as f64;
        let (centre, ratio) = (cycles * 2.0 * (bins - 1.0), (octaves / 2.0).exp2());
        let low = ((centre / ratio).min(centre - 0.5) + 0.5).clamp(0.0, bins - 1.0);
        let high = ((centre * ratio).max(centre + 0.5) + 0.5).min(bins);
        let above = |place: f64| {
            self.above[place as usize]
                - place.fract() * self.powers.get(place as usize).unwrap_or(&0.0)
        };
        ((above(low) - above(high)) / (high - low)).max(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_transform_does_not_depend_on_those_before_it() {
        let signal: Vec<f64> = (0..1 << 15).map(|n| f64::from(n).sqrt().sin()).collect();
        let sizes = || (1..=120).map(|step| fast_size(2 * step * step));
        let alone = |size| {
            forget_plans();
            inverse(forward(&signal, size))
        };
        let alone: Vec<_> = sizes().map(alone).collect();
        forget_plans();
        assert!(sizes().map(|size| inverse(forward(&signal, size))).eq(alone));
    }
}
