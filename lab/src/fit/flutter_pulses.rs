//! The shape of a flutter's pulses, and its level. Sections 2.5 and 3.3 of "Flutter Echo Modeling".

use std::f64::consts::PI;

use velour_acoustics::measure::flutter::{self, Flutter};
use velour_acoustics::measure::{Decay, Impulse};
use velour_acoustics::{matrix, spectrum};

const VANISHING_MOMENTS: usize = 11;
const WHITENING_ORDER: usize = 10;
const PERIODS_AVERAGED: f64 = 4.0;

/// The envelope of one period at `points` places, both ends included, with a peak of 1. It begins
/// `offset_s` after the onset, or any whole number of periods later.
pub fn envelope(
    impulse: &Impulse<'_>,
    flutter: &Flutter,
    offset_s: f64,
    points: usize,
) -> Option<Vec<f64>> {
    let (period, rate_hz) = (flutter.repetition_s * impulse.rate_hz, impulse.rate_hz);
    let length = (PERIODS_AVERAGED * period) as usize;
    let start = impulse.frames(flutter.late_time_s).min(impulse.samples.len().checked_sub(length)?);
    // Level j spans from 1/2^(j+1) to 1/2^j cycles per sample.
    let levels =
        (1..12).filter(|&level| (500.0..3000.0).contains(&(rate_hz / f64::from(1 << level))));
    let late_energy = |projection: &Vec<f64>| spectrum::energy(&projection[start..start + length]);
    let projection = levels
        .map(|level| wavelet_detail(impulse.samples, level))
        .max_by(|one, other| late_energy(one).total_cmp(&late_energy(other)))?;

    let flat = flutter::flattened(
        &projection[start..start + length],
        1,
        &Decay::new(&projection, rate_hz).ok()?,
        start,
    );
    let mut powers = vec![0.0; points - 1];
    for (frame, level) in (start..).zip(spectrum::envelope(&flat)) {
        let phase = ((frame as f64 - offset_s * rate_hz) / period).rem_euclid(1.0);
        powers[(phase * (points - 1) as f64).round() as usize % (points - 1)] += level * level;
    }
    let loudest = spectrum::peak(&powers);
    (loudest > 0.0)
        .then(|| powers.iter().chain(&powers[..1]).map(|power| (power / loudest).sqrt()).collect())
}

/// One level of the multi-resolution analysis by the maximal-overlap transform with Daubechies'
/// wavelet. That is a zero-phase filter with the wavelet's squared gain, which has a closed form.
pub fn wavelet_detail(samples: &[f64], level: u32) -> Vec<f64> {
    let lowpass = |cycles: f64| {
        let sine_squared = (PI * cycles).sin().powi(2);
        let terms = (0..VANISHING_MOMENTS).scan(1.0, |term, k| {
            Some(std::mem::replace(
                term,
                *term * sine_squared * (VANISHING_MOMENTS + k) as f64 / (k + 1) as f64,
            ))
        });
        (1.0 - sine_squared).powi(VANISHING_MOMENTS as i32) * terms.sum::<f64>()
    };
    let size = spectrum::fast_size(samples.len() + ((2 * VANISHING_MOMENTS) << level));
    let gain = |bin: usize| {
        let scaled = |stage: u32| f64::from(1 << stage) * bin as f64 / size as f64;
        (1.0 - lowpass(scaled(level - 1)))
            * (0..level - 1).map(|stage| lowpass(scaled(stage))).product::<f64>()
    };
    let bins = spectrum::forward(samples, size)
        .into_iter()
        .enumerate()
        .map(|(bin, value)| value * gain(bin));
    spectrum::inverse(bins.collect())[..samples.len()].to_vec()
}

/// The square root of the paper's G_P: the gain that brings the synthetic flutter to what the
/// reference has beyond the early part. All three are whitened by the reference's predictor.
pub fn gain(reference: &[f64], early: &[f64], synthetic: &[f64]) -> f64 {
    let mut lags = spectrum::autocorrelation(reference, WHITENING_ORDER + 1);
    lags[0] *= 1.0 + 1e-3;
    let predictor = matrix::solve_toeplitz(&lags, &lags[1..]);
    let whitened = |signal: &[f64]| {
        let error = |window: &[f64]| {
            window[WHITENING_ORDER]
                - window.iter().rev().skip(1).zip(&predictor).map(|(x, a)| a * x).sum::<f64>()
        };
        signal.windows(WHITENING_ORDER + 1).map(|window| error(window).powi(2)).sum::<f64>().sqrt()
    };
    (whitened(reference) - whitened(early)).max(0.1 * whitened(reference)) / whitened(synthetic)
}
