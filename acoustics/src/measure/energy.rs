//! How a response's energy is shared between early and late.
//!
//! The response is cut in time before it is filtered, so that a low band's delay moves no energy
//! across the cut.

use super::impulse::Filtered;
use super::{Decay, Doubt, Figure, Obstacle, power_db};
use crate::spectrum::energy;

/// With less range than the first, most of the late energy would be a guess.
const LEAST_RANGE_DB: f64 = 10.0;
const SAFE_RANGE_DB: f64 = 20.0;
/// How far under the noise the late energy may be extrapolated.
const FARTHEST_GUESS_DB: f64 = 30.0;

pub(super) struct Balance<'a> {
    filtered: &'a Filtered<'a>,
    decay: &'a Result<Decay, Obstacle>,
    /// What a unit impulse gives in the band.
    reference: Vec<f64>,
}

impl<'a> Balance<'a> {
    pub fn new(filtered: &'a Filtered<'a>, decay: &'a Result<Decay, Obstacle>) -> Self {
        let reference =
            filtered.band.map_or(vec![1.0], |band| band.impulse_response(filtered.impulse.rate_hz));
        Self { filtered, decay, reference }
    }

    pub fn clarity_db(&self, early_s: f64) -> Figure {
        self.judged(match self.split(early_s) {
            (_, ..=0.0) => Err(Obstacle::NothingLate),
            (..=0.0, _) => Err(Obstacle::NothingEarly),
            (early, late) => match self.usable_decay().filter(|decay| decay.noise > 0.0) {
                Some(decay) if power_db(early / late) > decay.range_db() + FARTHEST_GUESS_DB => {
                    Err(Obstacle::LittleRange { range_db: decay.range_db() })
                }
                _ => Ok(power_db(early / late)),
            },
        })
    }

    pub fn definition(&self, early_s: f64) -> Figure {
        let (early, late) = self.split(early_s);
        self.judged(Ok(early / (early + late)))
    }

    pub fn centre_time_s(&self) -> Figure {
        let centroid = |samples: &[f64]| {
            samples.iter().zip(0..).map(|(x, n)| x * x * f64::from(n)).sum::<f64>()
                / energy(samples)
        };
        // The first moment of the energy is the area under its decay curve.
        let area = |decay: &Decay| {
            (1..decay.frames()).map(|frame| decay.remaining(frame)).sum::<f64>()
                + decay.remaining(decay.frames()) * decay.time_constant
        };
        let frames = self.usable_decay().map_or_else(|| centroid(&self.filtered.samples), area)
            - centroid(&self.reference);
        self.judged(Ok(frames.max(0.0) / self.filtered.impulse.rate_hz))
    }

    pub fn level_db(&self) -> Figure {
        let total = self
            .usable_decay()
            .map_or_else(|| energy(&self.filtered.samples), |decay| decay.energy);
        (total > 0.0)
            .then(|| power_db(total / energy(&self.reference)))
            .ok_or(Obstacle::Silence)
            .into()
    }

    fn usable_decay(&self) -> Option<&Decay> {
        self.decay
            .as_ref()
            .ok()
            .filter(|decay| decay.range_db() >= LEAST_RANGE_DB && !self.is_brief())
    }

    /// Whether it is over within the early part, or the filter's ringing: a filter, not a room.
    fn is_brief(&self) -> bool {
        let impulse = self.filtered.impulse;
        impulse.samples.len() <= impulse.frames(0.05).max(self.reference.len() / 4)
    }

    fn split(&self, early_s: f64) -> (f64, f64) {
        let (whole, cut) = (&self.filtered.samples, self.filtered.impulse.frames(early_s));
        let early = self.filtered.first(cut);
        let late = |end: usize| -> f64 {
            (0..end).map(|n| (whole[n] - early.get(n).unwrap_or(&0.0)).powi(2)).sum()
        };
        let Some(decay) = self.usable_decay() else { return (energy(&early), late(whole.len())) };
        let end = decay.frames();
        let above_noise = (late(end) - decay.noise * end.saturating_sub(cut) as f64).max(0.0);
        let is_over = cut >= self.filtered.impulse.samples.len() && decay.range_db() > 60.0;
        let beyond = if is_over { 0.0 } else { decay.energy * decay.remaining(end.max(cut)) };
        (energy(&early) - decay.noise * cut as f64, above_noise + beyond)
    }

    fn judged(&self, value: Result<f64, Obstacle>) -> Figure {
        match (self.decay, value) {
            (Err(Obstacle::Silence), _) => Figure::Unmeasurable(Obstacle::Silence),
            _ if self.is_brief() => value.into(),
            (Err(obstacle), _) => Figure::Unmeasurable(*obstacle),
            (Ok(decay), Ok(value)) => match decay.range_db() {
                range_db @ ..LEAST_RANGE_DB => {
                    Figure::Unmeasurable(Obstacle::LittleRange { range_db })
                }
                range_db @ ..SAFE_RANGE_DB => {
                    Figure::Uncertain(value, Doubt::LittleRange { range_db })
                }
                _ => Figure::Measured(value),
            },
            (_, Err(obstacle)) => Figure::Unmeasurable(obstacle),
        }
    }
}
