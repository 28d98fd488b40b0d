//! Energy ratios of early to late sound: clarity, definition and centre time.
//!
//! A band is filtered with zero phase, so that its delay moves no energy across a cut, and then cut.
//! Cutting first would spread the strong bands' energy over the weak ones. Every figure is read off
//! one falling curve, so C80 is never under C50.
//!
//! A wide band's delay is so short that its causal decay curve serves for the later sound.

use super::decay::SAFE_MARGIN_DB;
use super::filtered::Filtered;
use super::zero_phase::{JOIN_S, ZeroPhase, own_clarity_db, zero_phase_frames};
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

/// The energy of one band.
pub(super) struct BandEnergy<'a> {
    filtered: &'a Filtered<'a>,
    decay: &'a Result<Decay, MeasureError>,
    /// What a unit impulse gives in the band.
    reference: Vec<f64>,
}

/// How that is shared between early and late.
pub(super) struct EnergySplit<'a> {
    band: &'a BandEnergy<'a>,
    zero_phase: ZeroPhase,
    /// The energy that is still to come at each of its places, as far as that is over the noise.
    remaining: Vec<f64>,
    /// Where the last of those really lies.
    last_place: f64,
    /// The area under the curve from there on, in frames.
    area_beyond: f64,
}

impl<'a> BandEnergy<'a> {
    pub fn new(filtered: &'a Filtered<'a>, decay: &'a Result<Decay, MeasureError>) -> Self {
        let reference =
            filtered.band.map_or(vec![1.0], |band| band.impulse_response(filtered.impulse.rate_hz));
        Self { filtered, decay, reference }
    }

    pub fn level_db(&self) -> Figure {
        let Filtered { sound, swell, .. } = self.filtered;
        let total = match self.usable_decay() {
            Some(decay) => {
                decay.energy + (swell.energy() - decay.noise * swell.frames() as f64).max(0.0)
            }
            None => sound.energy() + swell.energy(),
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

impl<'a> EnergySplit<'a> {
    pub fn new(band: &'a BandEnergy<'a>, zero_phase: ZeroPhase) -> Self {
        let (BandEnergy { filtered, reference, .. }, ZeroPhase { step, onset, .. }) =
            (band, &zero_phase);
        let (decay, frames) =
            (band.usable_decay(), zero_phase_frames(filtered.impulse, filtered.band));
        // The decay's curve is late by the filter's delay.
        let delay = centroid(reference) as usize;
        let end = decay.map_or(usize::MAX, |decay| decay.frames().saturating_sub(delay));
        let last_place = zero_phase.place_of(end).min(zero_phase.energies.len() as f64);
        let (first_place, count) = (zero_phase.place_of(0), last_place.ceil() as usize);

        let noise = decay.map_or(0.0, |decay| decay.noise * *step as f64);
        let (mut remaining, mut sum) = (vec![0.0; count + 1], 0.0);
        let mut share = last_place + 1.0 - count as f64;
        for (place, energy) in zero_phase.energies[..count].iter().enumerate().rev() {
            let noisy = (place as f64 + 1.0 - first_place).clamp(0.0, 1.0);
            sum += share * (energy - noisy * noise);
            (remaining[place], share) = (sum, 1.0);
        }
        // The energy after the last place, the least that the curve can be there, and its area from there.
        let (beyond, mut highest, area_beyond) = match decay {
            None => {
                (filtered.sound.slice(frames.min(filtered.sound.frames())..).energy(), 0.0, 0.0)
            }
            Some(decay) => {
                let last = decay.energy * decay.remaining(decay.frames());
                let extrapolated = last * (decay.time_constant - (*step + 1) as f64 / 2.0).max(0.0);
                if end <= frames {
                    (last, last, extrapolated)
                } else {
                    let join =
                        zero_phase.place_of(filtered.impulse.frames(JOIN_S.0)) as usize..count;
                    let offset = |place: usize| {
                        let frame = ((place - onset) * step + delay).saturating_sub(step / 2);
                        let rest = filtered.sound.slice(frame.min(decay.frames())..decay.frames());
                        rest.energy() - decay.noise * rest.frames() as f64 - remaining[place]
                    };
                    let offset = join.clone().map(offset).sum::<f64>() / join.len().max(1) as f64;
                    // Where noise has the upper hand, the curve is held up by a later sound.
                    let later = decay.energy * decay.remaining(frames + reference.len());
                    (
                        last + offset,
                        later,
                        decay.energy * decay.curve.area_after(frames + delay) + extrapolated,
                    )
                }
            }
        };
        for rest in remaining.iter_mut().rev() {
            highest = if *rest + beyond > highest { *rest + beyond } else { highest };
            *rest = highest;
        }
        Self { band, zero_phase, remaining, last_place, area_beyond }
    }

    pub fn clarity_db(&self, early_s: f64) -> Figure {
        let figure = match self.split(early_s) {
            (_, ..=0.0) => self.band.judged(Err(MeasureError::NothingLate)),
            (..=0.0, _) => self.band.judged(Err(MeasureError::NothingEarly)),
            (early, late) => {
                let ratio = judged_ratio(power_db(early / late), self.band.usable_decay());
                self.band.judged(Ok(0.0)).joined(ratio, |_, ratio_db| ratio_db)
            }
        };
        let BandEnergy { filtered: Filtered { impulse, band, .. }, reference, .. } = self.band;
        match (figure, *band) {
            // The filter's skirt beyond the cut is far too faint otherwise.
            (Figure::Measured(clarity_db), Some(band))
                if early_s * band.width_hz() < 10.0
                    && clarity_db
                        > own_clarity_db(
                            band,
                            reference,
                            impulse.frames(early_s),
                            impulse.rate_hz,
                        ) - NEAR_FILTER_DB =>
            {
                Figure::Uncertain(clarity_db, Uncertainty::NearFilter)
            }
            _ => figure,
        }
    }

    pub fn definition(&self, early_s: f64) -> Figure {
        let (early, late) = self.split(early_s);
        self.band.judged(Ok(early / (early + late)))
    }

    pub fn centre_time_s(&self) -> Figure {
        // The first moment of the energy is the area under its decay curve.
        let ZeroPhase { step, onset, .. } = self.zero_phase;
        let area = self.remaining[1..].iter().sum::<f64>() * step as f64 + self.area_beyond;
        let frames = area / self.remaining[0] - (onset * step) as f64;
        let rate_hz = self.band.filtered.impulse.rate_hz;
        match (self.band.judged(Ok(frames.max(0.0) / rate_hz)), self.band.usable_decay()) {
            (Figure::Measured(time_s), Some(decay)) => {
                let depth_db = power_db(decay.frames() as f64 / rate_hz / SAFE_CENTRE_S);
                Figure::with_uncertainty(time_s, decay.uncertainty_at(depth_db))
            }
            (figure, _) => figure,
        }
    }

    fn split(&self, early_s: f64) -> (f64, f64) {
        let (impulse, decay) = (self.band.filtered.impulse, self.band.usable_decay());
        let (cut, end) =
            (self.zero_phase.place_of(impulse.frames(early_s)), self.remaining.len() - 1);
        let is_over = impulse.frames(early_s) >= impulse.samples.len()
            && decay.is_none_or(|decay| decay.range_db() > 60.0);
        let beyond = (cut - self.last_place).max(0.0) * self.zero_phase.step as f64;
        let fall = decay.map_or(1.0, |decay| (-beyond / decay.time_constant).exp());
        let [before, after] = [0, 1].map(|next| self.remaining[(cut as usize + next).min(end)]);
        let progress = if cut < self.last_place {
            cut.fract() / (self.last_place - cut.floor()).min(1.0)
        } else {
            1.0
        };
        let late = if is_over { 0.0 } else { (before + progress * (after - before)) * fall };
        (self.remaining[0] - late, late)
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
