//! Windowed sincs and polynomial interpolators.

use std::f64::consts::PI;

/// sin(πx) / πx, exactly zero at the other whole numbers.
pub fn sinc(x: f64) -> f64 {
    match x {
        0.0 => 1.0,
        _ if x.fract() == 0.0 => 0.0,
        _ => (PI * x).sin() / (PI * x),
    }
}

/// The Kaiser window at `position`, from −1 to 1.
pub fn kaiser(position: f64, beta: f64) -> f64 {
    bessel_i0(beta * (1.0 - position * position).max(0.0).sqrt()) / bessel_i0(beta)
}

/// A Kaiser-windowed sinc of `order` + 1 taps, with a DC gain of 1.
pub fn kaiser_lowpass(order: usize, cutoff_cycles: f64, beta: f64) -> Vec<f64> {
    let centre = order as f64 / 2.0;
    let tap = |index: usize| {
        let offset = index as f64 - centre;
        sinc(2.0 * cutoff_cycles * offset) * kaiser(offset / centre.max(0.5), beta)
    };
    with_unit_sum((0..=order).map(tap).collect())
}

/// The 2 · `half` taps that delay by `half` − 1 + `fraction` samples, with a DC gain of 1.
pub fn fractional_sinc(half: usize, fraction: f64, beta: f64) -> Vec<f64> {
    let tap = |index: usize| {
        let offset = index as f64 - (half - 1) as f64 - fraction;
        sinc(offset) * kaiser(offset / half as f64, beta)
    };
    with_unit_sum((0..2 * half).map(tap).collect())
}

/// [`fractional_sinc`] at any fraction, to −100 dB and without working out a window.
pub struct SincTable(Vec<Vec<f64>>);

impl SincTable {
    const PHASES: usize = 256;

    pub fn new(half: usize) -> Self {
        Self(
            (0..=Self::PHASES)
                .map(|phase| fractional_sinc(half, phase as f64 / Self::PHASES as f64, 9.0))
                .collect(),
        )
    }

    #[inline]
    pub fn taps(&self, fraction: f64) -> impl Iterator<Item = f64> {
        let place = fraction * Self::PHASES as f64;
        let phase = (place as usize).min(Self::PHASES - 1);
        self.0[phase]
            .iter()
            .zip(&self.0[phase + 1])
            .map(move |(below, above)| below + (above - below) * (place - phase as f64))
    }
}

/// The `order` + 1 taps of the Lagrange interpolator that delays by `delay` samples.
pub fn lagrange(order: usize, delay: f64) -> Vec<f64> {
    let tap = |tap: usize| {
        let others = (0..=order).filter(|&other| other != tap);
        others.map(|other| (delay - other as f64) / (tap as f64 - other as f64)).product()
    };
    (0..=order).map(tap).collect()
}

fn with_unit_sum(taps: Vec<f64>) -> Vec<f64> {
    let sum: f64 = taps.iter().sum();
    taps.into_iter().map(|tap| tap / sum).collect()
}

/// The power series Σ ((x/2)ᵏ / k!)².
fn bessel_i0(x: f64) -> f64 {
    let (mut sum, mut term, mut k) = (1.0, 1.0, 1.0);
    while term > 1e-17 * sum {
        term *= (x / (2.0 * k)).powi(2);
        sum += term;
        k += 1.0;
    }
    sum
}
