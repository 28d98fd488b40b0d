//! Energy ratios of early to late sound: clarity, definition and centre time.
//!
//! A band is filtered with zero phase, so that its delay moves no energy across a cut, and then cut.
//! Cutting first would spread the strong bands' energy over the weak ones. Every figure is read off
//! one falling curve, so C80 is never under C50.

use super::decay::SAFE_MARGIN_DB;
use super::impulse::Filtered;
use super::{Decay, Figure, MeasureError, Uncertainty, power_db};
use crate::spectrum::energy;

/// With less range than the first, most of the late energy would be a guess.
const MIN_RANGE_DB: f64 = 10.0;
const SAFE_RANGE_DB: f64 = 20.0;
/// How far under the noise the late energy may be extrapolated.
const FARTHEST_GUESS_DB: f64 = 30.0;
/// The centre time is uncertain if the energy uncertain could move it by this much.
const SAFE_CENTRE_S: f64 = 0.005;
const NOTICEABLE_DB: f64 = 1.0;
/// A clarity this near to what the band's filter gives for a unit impulse is mostly the filter's.
const NEAR_FILTER_DB: f64 = 6.0;

pub(super) struct EnergySplit<'a> {
    filtered: &'a Filtered<'a>,
    decay: &'a Result<Decay, MeasureError>,
    /// What a unit impulse gives in the band.
    reference: Vec<f64>,
    /// The energy that is still to come at each frame, as far as it is over the noise.
    remaining: Vec<f64>,
    /// The place of the onset in that; the filter also rings before it.
    onset: usize,
}

impl<'a> EnergySplit<'a> {
    pub fn new(filtered: &'a Filtered<'a>, decay: &'a Result<Decay, MeasureError>) -> Self {
        Self::up_to(usize::MAX, filtered, decay)
    }

    /// What comes after `frames` is taken from the decay's curve. That is quicker, and serves for all
    /// but the centre time.
    pub fn up_to(
        frames: usize,
        filtered: &'a Filtered<'a>,
        decay: &'a Result<Decay, MeasureError>,
    ) -> Self {
        let reference =
            filtered.band.map_or(vec![1.0], |band| band.impulse_response(filtered.impulse.rate_hz));
        let mut balance = Self { filtered, decay, reference, remaining: Vec::new(), onset: 0 };
        let (end, noise, beyond) = match balance.usable_decay() {
            Some(decay) => {
                // The decay's curve is late by the filter's delay.
                let last = decay.frames().min(frames);
                let end = last.saturating_sub(centroid(&balance.reference) as usize);
                (end, decay.noise, decay.energy * decay.remaining(last))
            }
            None => (usize::MAX, 0.0, 0.0),
        };
        let (samples, onset) = filtered.with_no_phase(end);
        let (mut sum, mut remaining) = (beyond, vec![beyond]);
        for (frame, sample) in samples.iter().enumerate().rev() {
            sum += sample * sample - if frame < onset { 0.0 } else { noise };
            remaining.push(sum.max(remaining[remaining.len() - 1]));
        }
        remaining.reverse();
        (balance.remaining, balance.onset) = (remaining, onset);
        balance
    }

    pub fn clarity_db(&self, early_s: f64) -> Figure {
        let figure = match self.split(early_s) {
            (_, ..=0.0) => self.judged(Err(MeasureError::NothingLate)),
            (..=0.0, _) => self.judged(Err(MeasureError::NothingEarly)),
            (early, late) => {
                let ratio = judged_ratio(power_db(early / late), self.usable_decay());
                self.judged(Ok(0.0)).joined(ratio, |_, ratio_db| ratio_db)
            }
        };
        match (figure, self.filtered.band) {
            // The filter's skirt beyond the cut is far too faint otherwise.
            (Figure::Measured(clarity_db), Some(band))
                if early_s * band.width_hz() < 10.0
                    && clarity_db
                        > band.own_clarity_db(early_s, self.filtered.impulse.rate_hz)
                            - NEAR_FILTER_DB =>
            {
                Figure::Uncertain(clarity_db, Uncertainty::NearFilter)
            }
            _ => figure,
        }
    }

    pub fn definition(&self, early_s: f64) -> Figure {
        let (early, late) = self.split(early_s);
        self.judged(Ok(early / (early + late)))
    }

    pub fn centre_time_s(&self) -> Figure {
        // The first moment of the energy is the area under its decay curve.
        let beyond = self.usable_decay().map_or(0.0, |decay| decay.time_constant);
        let area = self.remaining[1..].iter().sum::<f64>()
            + self.remaining[self.remaining.len() - 1] * (beyond - 1.0).max(0.0);
        let frames = area / self.remaining[0] - self.onset as f64;
        let rate_hz = self.filtered.impulse.rate_hz;
        match (self.judged(Ok(frames.max(0.0) / rate_hz)), self.usable_decay()) {
            (Figure::Measured(time_s), Some(decay)) => {
                let depth_db = power_db(decay.frames() as f64 / rate_hz / SAFE_CENTRE_S);
                Figure::with_uncertainty(time_s, decay.uncertainty_at(depth_db))
            }
            (figure, _) => figure,
        }
    }

    pub fn level_db(&self) -> Figure {
        let Filtered { samples, swell, .. } = self.filtered;
        let total = match self.usable_decay() {
            Some(decay) => {
                decay.energy + (energy(swell) - decay.noise * swell.len() as f64).max(0.0)
            }
            None => energy(samples) + energy(swell),
        };
        let level_db = power_db(total / energy(&self.reference));
        match self.decay {
            _ if total <= 0.0 => Figure::Unmeasurable(MeasureError::Silence),
            _ if self.is_brief() || self.usable_decay().is_some() => Figure::Measured(level_db),
            // This is the level of what is there, with any noise and without what was cut off.
            Ok(decay) => {
                Figure::Uncertain(level_db, Uncertainty::LittleRange { range_db: decay.range_db() })
            }
            Err(_) => Figure::Uncertain(level_db, Uncertainty::NoDecay),
        }
    }

    fn usable_decay(&self) -> Option<&'a Decay> {
        self.decay
            .as_ref()
            .ok()
            .filter(|decay| decay.range_db() >= MIN_RANGE_DB && !self.is_brief())
    }

    fn is_brief(&self) -> bool {
        self.filtered.impulse.is_brief(self.filtered.band)
    }

    fn split(&self, early_s: f64) -> (f64, f64) {
        let (impulse, decay) = (self.filtered.impulse, self.usable_decay());
        let (cut, end) = (self.onset + impulse.frames(early_s), self.remaining.len() - 1);
        let is_over = impulse.frames(early_s) >= impulse.samples.len()
            && decay.is_none_or(|decay| decay.range_db() > 60.0);
        let fall = |decay: &Decay| (-(cut.saturating_sub(end) as f64) / decay.time_constant).exp();
        let late =
            if is_over { 0.0 } else { self.remaining[cut.min(end)] * decay.map_or(1.0, fall) };
        (self.remaining[0] - late, late)
    }

    fn judged(&self, value: Result<f64, MeasureError>) -> Figure {
        match (self.decay, value) {
            (Err(MeasureError::Silence), _) => Figure::Unmeasurable(MeasureError::Silence),
            _ if self.is_brief() => value.into(),
            (Err(error), _) => Figure::Unmeasurable(*error),
            (Ok(decay), Ok(value)) => match decay.range_db() {
                range_db @ ..MIN_RANGE_DB => {
                    Figure::Unmeasurable(MeasureError::LittleRange { range_db })
                }
                _ => Figure::with_uncertainty(value, decay.uncertainty_at(SAFE_RANGE_DB)),
            },
            (_, Err(error)) => Figure::Unmeasurable(error),
        }
    }
}

/// A ratio of early to late energy, judged by how much of the late energy is uncertain.
pub(super) fn judged_ratio(ratio_db: f64, decay: Option<&Decay>) -> Figure {
    let Some(decay) = decay.filter(|decay| decay.noise > 0.0 || decay.is_extrapolated()) else {
        return Figure::Measured(ratio_db);
    };
    let range_db = decay.range_db();
    let guess_db = if decay.is_extrapolated() { FARTHEST_GUESS_DB } else { 0.0 };
    if decay.noise > 0.0 && ratio_db > range_db + guess_db {
        Figure::Unmeasurable(MeasureError::LittleRange { range_db })
    } else {
        let scattered =
            (decay.scatter_db(ratio_db.max(0.0)) > NOTICEABLE_DB).then_some(Uncertainty::Noise);
        Figure::with_uncertainty(
            ratio_db,
            decay.uncertainty_at(ratio_db + SAFE_MARGIN_DB).or(scattered),
        )
    }
}

fn centroid(samples: &[f64]) -> f64 {
    samples.iter().zip(0..).map(|(x, n)| x * x * f64::from(n)).sum::<f64>() / energy(samples)
}
