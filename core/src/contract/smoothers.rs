//! Parameter smoothing. A smoothed setting is a function of the sample's position alone, so the
//! output does not depend on the block size.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16};

use super::simd::LANES;

/// The ratio of an eased ramp's peak speed to its mean.
const EASE_PEAK_SPEED: f64 = 6.3;
/// The most that a smoothed delay time changes, in samples per sample.
pub(crate) const MAX_DELAY_SPEED: f64 = 4.0;
/// Up to this many samples, f32 counts exactly.
const MAX_F32_COUNT: u64 = 1 << f32::MANTISSA_DIGITS;

/// How a setting gets to its target.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RampShape {
    Linear,
    /// Keeps the speed that it had, and slows down as a critically damped mass does. It is half way
    /// after a tenth of its length, and within 1% after a third.
    Ease,
    /// Takes the targets at once. A delay hides that by a crossfade between two read heads.
    Jump,
}

/// The weights of [`Smoother::distance`] and [`Smoother::velocity`] at one sample of a ramp.
#[derive(Clone, Copy, Debug, Default)]
pub struct RampWeights(pub f64, pub f64);

/// One setting: `target + distance · weights.0 + velocity · weights.1`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Smoother {
    pub target: f64,
    pub distance: f64,
    pub velocity: f64,
}

impl Smoother {
    #[inline(always)]
    pub fn at(self, weights: RampWeights) -> f64 {
        self.target + self.distance * weights.0 + self.velocity * weights.1
    }

    /// The same for each of [`Smoothers::vector_weights`].
    #[inline(always)]
    pub(crate) fn at_each<S: Simd>(
        self,
        simd: S,
        [of_distance, of_velocity]: [f32x16<S>; 2],
    ) -> f32x16<S> {
        let target = f32x16::splat(simd, self.target as f32);
        of_distance.mul_add(self.distance as f32, of_velocity.mul_add(self.velocity as f32, target))
    }
}

/// All of a part's settings, which share one ramp.
#[derive(Clone, Debug)]
pub struct Smoothers {
    smoothers: Vec<Smoother>,
    /// The number of settings, from the first, that are delay times. An eased ramp changes those by
    /// one sample per sample at most.
    times: usize,
    /// In a loop no ramp lengthens a time faster than that either, since the delay would then read
    /// some samples twice and so add energy.
    is_in_loop: bool,
    span: Range<u64>,
    per_sample: f64,
    shape: RampShape,
    serial: u64,
    revision: u64,
}

impl Smoothers {
    pub(crate) fn new(settings: &[f64], times: usize, is_in_loop: bool) -> Self {
        let smoothers =
            settings.iter().map(|&target| Smoother { target, ..Smoother::default() }).collect();
        let shape = RampShape::Linear;
        Self {
            smoothers,
            times,
            is_in_loop,
            span: 0..0,
            per_sample: 1.0,
            shape,
            serial: 0,
            revision: 0,
        }
    }

    #[inline(always)]
    pub fn all(&self) -> &[Smoother] {
        &self.smoothers
    }

    /// Whether the ramp has ended by `position`.
    #[inline(always)]
    pub fn are_still(&self, position: u64) -> bool {
        position >= self.span.end
    }

    /// Whether a ramp has started since they were made or set.
    #[inline(always)]
    pub fn have_moved(&self) -> bool {
        !self.span.is_empty()
    }

    /// The span of the crossfade, if the latest ramp is a jump.
    #[inline(always)]
    pub fn jump(&self) -> Option<Range<u64>> {
        (self.shape == RampShape::Jump).then(|| self.span.clone())
    }

    /// How many of the `frames` from `position` on lie before the ramp's end.
    #[inline(always)]
    pub fn frames_left(&self, position: u64, frames: usize) -> usize {
        self.span.end.saturating_sub(position).min(frames as u64) as usize
    }

    /// It changes with their targets, so that what is derived from them can be cached.
    #[inline(always)]
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// Whether the two have the same weights at every sample.
    pub(crate) fn are_in_step(&self, other: &Self) -> bool {
        self.span == other.span && self.shape == other.shape
    }

    /// At `frame` samples after `position`.
    #[inline(always)]
    pub fn weights(&self, position: u64, frame: usize) -> RampWeights {
        let left = self.left(position, frame);
        match self.shape {
            RampShape::Linear => RampWeights(left, 0.0),
            RampShape::Jump => RampWeights::default(),
            RampShape::Ease => {
                let (fourth, done) = (left * left * (left * left), 1.0 - left);
                let sixteenth = fourth * fourth * (fourth * fourth);
                RampWeights(sixteenth * (1.0 + 16.0 * done), sixteenth * done)
            }
        }
    }

    /// The two halves of [`Self::weights`] in f32, for `N` vectors of frames from `position` on.
    #[inline(always)]
    pub(crate) fn vector_weights<S: Simd, const N: usize>(
        &self,
        simd: S,
        position: u64,
    ) -> [[f32x16<S>; 2]; N] {
        const STEPS: [f32; LANES] =
            [0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.];
        let (zero, one) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 1.0));
        let mut all = [[zero; 2]; N];
        if self.span.end - self.span.start <= MAX_F32_COUNT {
            let samples = self.span.end.saturating_sub(position) as i32 as f32;
            let mut samples = f32x16::splat(simd, samples) - f32x16::load_array_ref(simd, &STEPS);
            for [left, _] in &mut all {
                *left = (samples * self.per_sample as f32).max(zero).min(one);
                samples -= LANES as f32;
            }
        } else {
            for (index, [left, _]) in all.iter_mut().enumerate() {
                *left =
                    f32x16::load_array_ref(simd, &self.left_of_long_move(position, index * LANES));
            }
        }
        match self.shape {
            RampShape::Linear => {}
            RampShape::Jump => all = [[zero; 2]; N],
            RampShape::Ease => {
                for halves in &mut all {
                    let left = halves[0];
                    let (fourth, done) = (left * left * (left * left), one - left);
                    let sixteenth = fourth * fourth * (fourth * fourth);
                    *halves = [sixteenth * done.mul_add(16.0, one), sixteenth * done];
                }
            }
        }
        all
    }

    #[cold]
    fn left_of_long_move(&self, position: u64, frame: usize) -> [f32; LANES] {
        std::array::from_fn(|lane| self.left(position, frame + lane) as f32)
    }

    /// Starts a ramp over `span`, unless an event with a later `serial` has been applied. Returns
    /// its end.
    pub(crate) fn ramp_to(
        &mut self,
        targets: &[f64],
        span: Range<u64>,
        shape: RampShape,
        serial: u64,
    ) -> u64 {
        if serial >= self.serial {
            self.serial = serial;
            self.start_ramp(targets, span, shape);
        }
        self.span.end
    }

    /// The same, unconditionally.
    pub(crate) fn start_ramp(&mut self, targets: &[f64], span: Range<u64>, shape: RampShape) {
        let (now, speed) = (self.weights(span.start, 0), self.speed(span.start));
        let mut length = span.end.saturating_sub(span.start).max(1);
        for (smoother, target) in self.smoothers.iter().zip(targets).take(self.times) {
            let growth = target - smoother.at(now);
            let least = match shape {
                RampShape::Ease => EASE_PEAK_SPEED * growth.abs(),
                RampShape::Linear if self.is_in_loop => {
                    growth.max(-growth / MAX_DELAY_SPEED).ceil()
                }
                RampShape::Linear | RampShape::Jump => 0.0,
            };
            length = length.max(least as u64);
        }
        for (smoother, &target) in self.smoothers.iter_mut().zip(targets) {
            let velocity = match shape {
                RampShape::Linear | RampShape::Jump => 0.0,
                RampShape::Ease => {
                    (smoother.distance * speed.0 + smoother.velocity * speed.1) * length as f64
                }
            };
            *smoother = Smoother { target, distance: smoother.at(now) - target, velocity };
        }
        (self.span, self.per_sample) = (span.start..span.start + length, (length as f64).recip());
        (self.shape, self.revision) = (shape, self.revision + 1);
    }

    /// Sets them to `targets`, or else to their own, with no ramp.
    pub(crate) fn set_now(&mut self, targets: Option<&[f64]>) {
        for (index, smoother) in self.smoothers.iter_mut().enumerate() {
            let target = targets.map_or(smoother.target, |targets| targets[index]);
            *smoother = Smoother { target, ..Smoother::default() };
        }
        (self.span, self.per_sample, self.shape) = (0..0, 1.0, RampShape::Linear);
        self.revision += 1;
    }

    pub(crate) fn has_targets(&self, targets: &[f64]) -> bool {
        self.all().iter().map(|smoother| smoother.target).eq(targets.iter().copied())
    }

    /// Continues the ramp of the part that this one replaces.
    pub(crate) fn inherit(&mut self, old: &Self) {
        self.smoothers.iter_mut().zip(&old.smoothers).for_each(|(new, old)| *new = *old);
        (self.span, self.per_sample) = (old.span.clone(), old.per_sample);
        (self.shape, self.serial) = (old.shape, old.serial);
        self.revision += 1;
    }

    /// The share of the ramp that is still to come.
    #[inline(always)]
    fn left(&self, position: u64, frame: usize) -> f64 {
        let samples = self.span.end.saturating_sub(position) as f64 - f64::from(frame as i32);
        (samples * self.per_sample).clamp(0.0, 1.0)
    }

    /// The change of the weights per sample.
    fn speed(&self, position: u64) -> RampWeights {
        let left = self.left(position, 0);
        match self.shape {
            _ if self.are_still(position) => RampWeights::default(),
            RampShape::Jump => RampWeights::default(),
            RampShape::Linear => RampWeights(-self.per_sample, 0.0),
            RampShape::Ease => {
                let (scale, done) = (left.powi(15) * self.per_sample, 1.0 - left);
                RampWeights(-272.0 * done * scale, (1.0 - 17.0 * done) * scale)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_eased_move_that_is_turned_round_keeps_its_value_and_its_speed() {
        let mut smoothers = Smoothers::new(&[0.0], 0, false);
        let value =
            |smoothers: &Smoothers, at: u64| smoothers.all()[0].at(smoothers.weights(at, 0));
        smoothers.ramp_to(&[1.0], 0..100_000, RampShape::Ease, 1);
        let [before, now] = [5999, 6000].map(|at| value(&smoothers, at));
        smoothers.ramp_to(&[-1.0], 6000..106_000, RampShape::Ease, 3);
        smoothers.ramp_to(&[7.0], 6000..6001, RampShape::Linear, 2);
        assert!((value(&smoothers, 6000) - now).abs() < 1e-12);
        assert!(((value(&smoothers, 6001) - now) / (now - before) - 1.0).abs() < 1e-3);
        assert_eq!(value(&smoothers, 106_000), -1.0);
    }
}
