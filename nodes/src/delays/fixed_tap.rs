//! A constant fractional delay.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16};
use velour_acoustics::fir;
use velour_core::circuit::{LinearPath, Pulse, Section};
use velour_core::contract::{LANES, Line, fused};

use super::interpolation::{Interpolation, SINC_RADIUS, exact_sinc_taps};
use super::tap_position::{TapPosition, rounded};

/// A short FIR, and for allpass interpolation one pole after it. Making one does not allocate.
#[derive(Clone, Copy)]
pub struct FixedTap<T = f32> {
    oldest_age: usize,
    /// Oldest sample first.
    weights: [T; 2 * SINC_RADIUS],
    count: usize,
    pub pole: T,
}

impl FixedTap<f64> {
    pub fn design(TapPosition { time, interpolation, .. }: TapPosition) -> Self {
        let mut weights = [0.0; _];
        let lagrange = |order: usize, newest_age: usize| {
            let mut weights = weights;
            for (tap, weight) in weights[..=order].iter_mut().rev().enumerate() {
                *weight = fir::lagrange_tap(order, time - newest_age as f64, tap);
            }
            Self { oldest_age: newest_age + order, weights, count: order + 1, pole: 0.0 }
        };
        let whole = time as usize;
        match interpolation {
            Interpolation::Linear => lagrange(1, whole),
            Interpolation::Cubic => lagrange(3, whole.saturating_sub(1)),
            Interpolation::Sinc(half) => {
                exact_sinc_taps(time.fract(), &mut weights[..2 * half]);
                Self { oldest_age: whole + half, weights, count: 2 * half, pole: 0.0 }
            }
            Interpolation::Allpass if time.fract() != 0.0 => {
                // A fraction from 0.5 to 1.5 keeps the pole far from Nyquist, where it would ring.
                let newest_age = (time - 0.5) as usize;
                let fraction = time - newest_age as f64;
                let coefficient = (1.0 - fraction) / (1.0 + fraction);
                [weights[0], weights[1]] = [1.0, coefficient];
                Self { oldest_age: newest_age + 1, weights, count: 2, pole: -coefficient }
            }
            Interpolation::None | Interpolation::Allpass => lagrange(0, rounded(time)),
        }
    }

    pub fn path(&self, channel: usize) -> LinearPath {
        let pulses = (0..=self.oldest_age).rev().zip(&self.weights[..self.count]);
        let mut path =
            LinearPath::fir(channel, pulses.map(|(age, &gain)| Pulse { age, gain }).collect());
        path.sections.extend((self.pole != 0.0).then(|| Section::one_pole(1.0, self.pole)));
        path
    }
}

impl FixedTap {
    pub fn new(setting: TapPosition) -> Self {
        let FixedTap { oldest_age, weights, count, pole } = FixedTap::design(setting);
        Self { oldest_age, weights: weights.map(|weight| weight as f32), count, pole: pole as f32 }
    }

    #[inline(always)]
    pub fn read<S: Simd>(
        &self,
        simd: S,
        line: Line<'_>,
        frames: usize,
        previous: &mut f32,
        output: &mut [[f32; LANES]],
    ) {
        for (index, output) in output.iter_mut().enumerate() {
            let mut sum = f32x16::splat(simd, 0.0);
            let windows = line.window(index * LANES, self.oldest_age).windows(LANES);
            for (samples, &weight) in windows.zip(&self.weights[..self.count]) {
                sum = f32x16::from_slice(simd, samples).mul_add(weight, sum);
            }
            sum.store_array(output);
        }
        if self.pole != 0.0 {
            for sample in &mut output.as_flattened_mut()[..frames] {
                *previous = fused(simd, self.pole, *previous, *sample);
                *sample = *previous;
            }
        }
    }
}
