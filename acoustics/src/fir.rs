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
    let mut taps: Vec<f64> = (0..=order).map(tap).collect();
    scale_to_unit_sum(&mut taps);
    taps
}

/// The 2 · `half` taps that delay by `half` − 1 + `fraction` samples, with a DC gain of 1.
pub fn fractional_sinc(half: usize, fraction: f64, beta: f64) -> Vec<f64> {
    let mut taps = vec![0.0; 2 * half];
    fill_fractional_sinc(fraction, beta, &mut taps);
    taps
}

/// The same, into an even number of `taps`.
pub fn fill_fractional_sinc(fraction: f64, beta: f64, taps: &mut [f64]) {
    let half = taps.len() / 2;
    for (index, tap) in taps.iter_mut().enumerate() {
        let offset = index as f64 - (half - 1) as f64 - fraction;
        *tap = sinc(offset) * kaiser(offset / half as f64, beta);
    }
    scale_to_unit_sum(taps);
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
        let (phase, share) = Self::phase(fraction);
        let rows = self.0[phase].iter().zip(&self.0[phase + 1]);
        rows.map(move |(below, above)| below + (above - below) * share)
    }

    /// The row before `fraction`, and the share of the next.
    #[inline(always)]
    pub(crate) fn phase(fraction: f64) -> (usize, f64) {
        let place = fraction * Self::PHASES as f64;
        let phase = (place as u32).min(Self::PHASES as u32 - 1);
        (phase as usize, place - f64::from(phase))
    }

    /// Each row but the last, with the slope of each tap towards the next.
    pub(crate) fn slopes(&self) -> impl Iterator<Item = impl Iterator<Item = [f64; 2]>> {
        let rows = self.0.array_windows();
        rows.map(|[row, next]| row.iter().zip(next).map(|(&tap, next)| [tap, next - tap]))
    }
}

/// The `order` + 1 taps of the Lagrange interpolator that delays by `delay` samples.
pub fn lagrange(order: usize, delay: f64) -> Vec<f64> {
    (0..=order).map(|tap| lagrange_tap(order, delay, tap)).collect()
}

/// One of the taps of [`lagrange`].
pub fn lagrange_tap(order: usize, delay: f64, tap: usize) -> f64 {
    let others = (0..=order).filter(|&other| other != tap);
    others.map(|other| (delay - other as f64) / (tap as f64 - other as f64)).product()
}

fn scale_to_unit_sum(taps: &mut [f64]) {
    let sum: f64 = taps.iter().sum();
    taps.iter_mut().for_each(|tap| *tap /= sum);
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
