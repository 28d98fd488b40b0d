//! Recursive filters, designed as analogue sections and mapped by the bilinear transform.

use std::f64::consts::PI;

pub use crate::biquad::Biquad;
use crate::filter_bank;
use crate::spectrum::Complex;

/// (n0 + n1 s + n2 s²) / (d0 + d1 s + d2 s²), with s = j at the cutoff.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Analog {
    pub numerator: [f64; 3],
    pub denominator: [f64; 3],
}

/// The prototypes of Bristow-Johnson, "Cookbook formulae for audio EQ biquad filter coefficients".
impl Analog {
    pub fn lowpass(q: f64) -> Self {
        Self::resonant([1.0, 0.0, 0.0], q)
    }

    pub fn highpass(q: f64) -> Self {
        Self::resonant([0.0, 0.0, 1.0], q)
    }

    /// With 0 dB at its peak.
    pub fn bandpass(q: f64) -> Self {
        Self::resonant([0.0, 1.0 / q, 0.0], q)
    }

    pub fn notch(q: f64) -> Self {
        Self::resonant([1.0, 0.0, 1.0], q)
    }

    pub fn peak(gain_db: f64, q: f64) -> Self {
        let a = 10f64.powf(gain_db / 40.0);
        Self::resonant([1.0, a / q, 1.0], a * q)
    }

    pub fn low_shelf(gain_db: f64, q: f64) -> Self {
        let a = 10f64.powf(gain_db / 40.0);
        let slope = a.sqrt() / q;
        Self { numerator: [a * a, a * slope, a], denominator: [1.0, slope, a] }
    }

    pub fn high_shelf(gain_db: f64, q: f64) -> Self {
        Self::low_shelf(gain_db, q).mirrored()
    }

    fn resonant(numerator: [f64; 3], q: f64) -> Self {
        Self { numerator, denominator: [1.0, 1.0 / q, 1.0] }
    }
}

impl Analog {
    /// The sections of a Butterworth lowpass, the most damped first so that none overloads.
    pub fn butterworth(order: usize) -> Vec<Self> {
        let first_order = Self { numerator: [1.0, 0.0, 0.0], denominator: [1.0, 1.0, 0.0] };
        let pair = |index: usize| {
            Self::lowpass(0.5 / (PI * (2 * index + 1) as f64 / (2 * order) as f64).sin())
        };
        (order % 2 == 1)
            .then_some(first_order)
            .into_iter()
            .chain((0..order / 2).rev().map(pair))
            .collect()
    }

    /// Swaps low and high frequencies about the cutoff: s becomes 1/s.
    #[must_use]
    pub fn mirrored(mut self) -> Self {
        let terms = if self.is_first_order() { 2 } else { 3 };
        self.numerator[..terms].reverse();
        self.denominator[..terms].reverse();
        self
    }

    /// The digital section, with the cutoff pre-warped to land on `cycles`.
    pub fn bilinear(&self, cycles: f64) -> Biquad {
        self.bilinear_at((PI * cycles).tan())
    }

    /// The same, for the pre-warped cutoff `k`, which is tan(π · cycles).
    pub fn bilinear_at(&self, k: f64) -> Biquad {
        let digital = |[c0, c1, c2]: [f64; 3]| {
            if self.is_first_order() {
                [c0 * k + c1, c0 * k - c1, 0.0]
            } else {
                [c0 * k * k + c1 * k + c2, 2.0 * (c0 * k * k - c2), c0 * k * k - c1 * k + c2]
            }
        };
        let [a0, a1, a2] = digital(self.denominator);
        Biquad { b: digital(self.numerator).map(|b| b / a0), a: [a1 / a0, a2 / a0] }
    }

    fn is_first_order(&self) -> bool {
        self.numerator[2] == 0.0 && self.denominator[2] == 0.0
    }
}

/// The `order` sections of a Butterworth bandpass, 3 dB down at `low` and `high` cycles.
pub fn butterworth_bandpass(order: usize, low: f64, high: f64) -> Vec<Biquad> {
    let [low, high] = [low, high].map(|cycles| (PI * cycles).tan());
    let centre = (low * high).sqrt();
    let width = (high - low) / centre;
    let section = |denominator| {
        Analog { numerator: [0.0, width, 0.0], denominator }.bilinear(centre.atan() / PI)
    };
    // Each pole p of the lowpass becomes the roots of s² − p · width · s + 1.
    let pair = |index: usize| {
        let half =
            Complex::cis(PI * (2 * index + order + 1) as f64 / (2 * order) as f64) * width / 2.0;
        let root = (half * half - 1.0).sqrt();
        [half + root, half - root].map(|pole| section([pole.norm_sqr(), -2.0 * pole.re, 1.0]))
    };
    (order % 2 == 1)
        .then(|| section([1.0, width, 1.0]))
        .into_iter()
        .chain((0..order / 2).flat_map(pair))
        .collect()
}

/// `samples` through sections in series.
pub fn filter(sections: &[Biquad], samples: &[f64]) -> Vec<f64> {
    let mut filtered = samples.to_vec();
    filter_bank::filter(&[sections], std::slice::from_mut(&mut filtered));
    filtered
}

/// Every so many of `samples`, and that step. The spectrum keeps its magnitude up to `highest` cycles.
pub fn decimated(samples: &[f64], highest: f64) -> (Vec<f64>, usize) {
    // This lowpass is flat to two thirds of its stopband's edge.
    let step = (0.4 / highest) as usize;
    if step < 2 {
        return (samples.to_vec(), 1);
    }
    let lowpass = elliptic_lowpass(10, 0.6 / step as f64, 0.01, 100.0);
    (filter(&lowpass, samples).into_iter().step_by(step).collect(), step)
}

/// An inverse Chebyshev lowpass of even `order`: flat at DC, and `stop_db` down from `stop` cycles on.
pub fn chebyshev_lowpass(order: usize, stop: f64, stop_db: f64) -> Vec<Biquad> {
    let spread = (10f64.powf(stop_db / 10.0) - 1.0).sqrt().asinh() / order as f64;
    let section = |index: usize| {
        let (sine, cosine) = (PI * (2 * index + 1) as f64 / (2 * order) as f64).sin_cos();
        // The ordinary Chebyshev filter's pole, whose inverse is this one's.
        let pole = Complex::new(spread.sinh() * sine, spread.cosh() * cosine);
        Analog {
            numerator: [1.0, 0.0, cosine * cosine],
            denominator: [1.0, 2.0 * pole.re, pole.norm_sqr()],
        }
        .bilinear(stop)
    };
    (0..order / 2).rev().map(section).collect()
}

/// An elliptic lowpass of even `order`. Its gain is within `ripple_db` under 1 as far up as that order
/// allows, and `stop_db` down from `stop` cycles on. The Jacobi function is summed as theta series.
pub fn elliptic_lowpass(order: usize, stop: f64, ripple_db: f64, stop_db: f64) -> Vec<Biquad> {
    let [pass_ripple, stop_ripple] =
        [ripple_db, stop_db].map(|level| (10f64.powf(level / 10.0) - 1.0).sqrt());
    // The degree equation, for a modulus that is far under 1.
    let nome = (pass_ripple / stop_ripple / 4.0).powf(2.0 / order as f64);
    let series = |offset: f64, angle: Complex| -> Complex {
        let term = |n: f64| nome.powf(n * n) * (2.0 * n * angle).cos();
        (-6..=6).map(|n| term(f64::from(n) + offset)).sum()
    };
    // √k · cd(u K, k). The passband then ends at √k, and the stopband begins at its inverse.
    let root = |u: Complex| series(0.5, u * PI / 2.0) / series(0.0, u * PI / 2.0);
    let edge = root(Complex::ZERO).re;
    let spread = pass_ripple.recip().asinh() * 2.0 / PI / order as f64;
    let section = |index: usize| {
        let u = (2 * index + 1) as f64 / order as f64;
        let (zero, pole) = (edge / root(u.into()).re, root(Complex::new(u, -spread)) * edge);
        // An even order has the bottom of its ripple at 0 Hz.
        let gain = 10f64.powf(-ripple_db / 10.0 / order as f64) * pole.norm_sqr();
        Analog {
            numerator: [gain, 0.0, gain / (zero * zero)],
            denominator: [pole.norm_sqr(), 2.0 * pole.im.abs(), 1.0],
        }
        .bilinear(stop)
    };
    (0..order / 2).rev().map(section).collect()
}

/// `samples` through Thiran's allpass, which delays them by a few samples and changes no magnitude.
pub fn thiran(samples: &[f64], delay: f64) -> Vec<f64> {
    if delay < 1e-3 {
        return samples.to_vec();
    }
    let order = delay.round().max(1.0);
    let next = |&(k, a): &(f64, f64)| {
        Some((k + 1.0, -a * (order - k) * (delay - order + k) / ((k + 1.0) * (delay + k + 1.0))))
    };
    let a: Vec<f64> = std::iter::successors(Some((0.0, 1.0)), next)
        .take(order as usize + 1)
        .map(|term| term.1)
        .collect();
    let mut output: Vec<f64> = Vec::new();
    // A short delay has its pole near Nyquist, and rings there for long.
    for n in 0..samples.len() + (4.0 / delay).clamp(16.0, 2048.0) as usize {
        let forward: f64 = a
            .iter()
            .rev()
            .zip((0..=n).rev())
            .map(|(b, index)| b * samples.get(index).unwrap_or(&0.0))
            .sum();
        output.push(
            forward - a[1..].iter().zip(output.iter().rev()).map(|(a, y)| a * y).sum::<f64>(),
        );
    }
    output
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::spectrum::rms;

    #[test]
    fn decimating_keeps_a_tone_in_the_band_and_aliases_none_into_it() {
        for highest in [0.004, 0.03, 0.1, 0.2] {
            let gain_db = |cycles: f64| {
                let tone: Vec<f64> =
                    (0..200_000).map(|n| (TAU * cycles * f64::from(n)).sin()).collect();
                let (low, step) = decimated(&tone, highest);
                assert!(step as f64 * highest > 0.25);
                20.0 * (rms(&low[low.len() / 2..]) * 2f64.sqrt()).log10()
            };
            assert!(gain_db(highest).abs() < 0.1, "{highest}: {}", gain_db(highest));
            let nearest_alias = 1.0 / (0.4 / highest).floor() - highest;
            assert!(gain_db(nearest_alias) < -99.0, "{highest}");
        }
    }
}
