//! The time-varying form of a filter, for up to sixteen channels.
//!
//! A section runs as the state-variable filter with trapezoidal integrators that has its response:
//!
//! ```text
//! error = x − low
//! y = of_error·error + of_band·band + of_low·low
//! (low, band) += (coupling·band + tracking·error, coupling·error − loss·band)
//! ```
//!
//! With no input that step never adds to low² + band², and nor does any weighted mean of such steps.
//! So the coefficients are computed only now and then, go in straight lines in between, and the
//! filter is stable however they move.

use fearless_simd::Simd;

use super::bank::tick_vector;
use crate::contract::{Floats, LANES, RampWeights, Smoother};

/// The first five of `Section::state_variable`.
const SETTINGS: usize = 5;
const COEFFICIENTS: usize = 6;

/// Where the rows of a [`FilterRamp`] start. Each setting has a target, a distance and a velocity.
const COEFFICIENT_ROWS: usize = 3 * SETTINGS;
const SLOPE_ROWS: usize = COEFFICIENT_ROWS + COEFFICIENTS;

/// A one-pole uses only the first setting and the first coefficient, which are its pole.
#[derive(Clone, Default)]
#[repr(align(64))]
pub(super) struct FilterRamp {
    pub rows: [[f32; LANES]; SLOPE_ROWS + COEFFICIENTS],
}

impl FilterRamp {
    pub fn load(&mut self, lane: usize, smoothers: &[Smoother]) {
        for ([target, distance, velocity], smoother) in
            self.rows[..COEFFICIENT_ROWS].as_chunks_mut().0.iter_mut().zip(smoothers)
        {
            (target[lane], distance[lane], velocity[lane]) =
                (smoother.target as f32, smoother.distance as f32, smoother.velocity as f32);
        }
    }
}

/// `N` lanes of a [`FilterRamp`], in registers.
#[derive(Clone, Copy)]
pub(super) struct RampLanes<S, V, const N: usize, const SECOND_ORDER: bool> {
    simd: S,
    lane: usize,
    coefficients: [V; COEFFICIENTS],
    slopes: [V; COEFFICIENTS],
}

impl<S: Simd, V: Floats<S>, const N: usize, const SECOND_ORDER: bool>
    RampLanes<S, V, N, SECOND_ORDER>
{
    const USED: usize = if SECOND_ORDER { COEFFICIENTS } else { 1 };

    #[inline(always)]
    pub fn load(simd: S, ramp: &FilterRamp, lane: usize) -> Self {
        let (zeros, lane) = ([V::splat(simd, 0.0); COEFFICIENTS], lane.min(LANES - N));
        let mut lanes = Self { simd, lane, coefficients: zeros, slopes: zeros };
        for row in 0..Self::USED {
            lanes.coefficients[row] =
                V::from_slice(simd, &ramp.rows[COEFFICIENT_ROWS + row][lane..][..N]);
            lanes.slopes[row] = V::from_slice(simd, &ramp.rows[SLOPE_ROWS + row][lane..][..N]);
        }
        lanes
    }

    #[inline(always)]
    pub fn store(&self, ramp: &mut FilterRamp) {
        for row in 0..Self::USED {
            self.coefficients[row]
                .store_slice(&mut ramp.rows[COEFFICIENT_ROWS + row][self.lane..][..N]);
            self.slopes[row].store_slice(&mut ramp.rows[SLOPE_ROWS + row][self.lane..][..N]);
        }
    }

    #[inline(always)]
    pub fn start_at(&mut self, ramp: &FilterRamp, now: RampWeights) {
        self.coefficients = self.design(ramp, now);
    }

    /// Sets the slopes that reach the coefficients of `then` after `frames`.
    #[inline(always)]
    pub fn ramp_towards(&mut self, ramp: &FilterRamp, then: RampWeights, frames: usize) {
        let (goals, per_frame) = (self.design(ramp, then), (frames as f32).recip());
        for (row, &goal) in goals.iter().enumerate().take(Self::USED) {
            self.slopes[row] = (goal - self.coefficients[row]) * per_frame;
        }
    }

    #[inline(always)]
    pub fn tick(&mut self, state: &mut [V; 2], x: V) -> V {
        let ([low, band], now) = (*state, self.coefficients);
        for row in 0..Self::USED {
            self.coefficients[row] += self.slopes[row];
        }
        if !SECOND_ORDER {
            let (pole, gain) = (now[0], V::splat(self.simd, 1.0) - now[0]);
            return tick_vector::<S, V, false>(&[pole, gain, gain, gain, gain], state, x);
        }
        let ([coupling, tracking, minus_loss, of_error, of_band, of_low], error) = (now, x - low);
        *state = [
            tracking.mul_add(error, coupling.mul_add(band, low)),
            coupling.mul_add(error, minus_loss.mul_add(band, band)),
        ];
        of_error.mul_add(error, of_band.mul_add(band, of_low * low))
    }

    /// An eased ramp can overshoot, so the settings that decide stability are clamped.
    #[inline(always)]
    fn design(&self, ramp: &FilterRamp, at: RampWeights) -> [V; COEFFICIENTS] {
        let one = V::splat(self.simd, 1.0);
        let mut settings = [one; SETTINGS];
        for (setting, rows) in
            settings.iter_mut().zip(ramp.rows.as_chunks::<3>().0).take(Self::USED)
        {
            let target = V::from_slice(self.simd, &rows[0][self.lane..][..N]);
            let distance = V::from_slice(self.simd, &rows[1][self.lane..][..N]);
            let velocity = V::from_slice(self.simd, &rows[2][self.lane..][..N]);
            *setting = distance.mul_add(at.0 as f32, velocity.mul_add(at.1 as f32, target));
        }
        if !SECOND_ORDER {
            return [settings[0].max(-1.0).min(1.0); COEFFICIENTS];
        }
        let [gain, damping, of_low, of_band, of_high] = settings;
        let gain = gain.max(0.0);
        let feedback = damping.max(0.0) + gain;
        let scale = one / gain.mul_add(feedback, one);
        let (coupling, through_band) = ((gain + gain) * scale, of_low.mul_add(gain, of_band));
        [
            coupling,
            coupling * gain,
            -coupling * feedback,
            through_band.mul_add(gain, of_high) * scale,
            (-of_high).mul_add(feedback, through_band) * scale,
            of_low,
        ]
    }
}
