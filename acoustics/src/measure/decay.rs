//! Schroeder's backward integral, with the noise taken out and the lost tail put back.

use super::lundeby::{self, Floor};
use super::{Doubt, Figure, Obstacle, power_db};
use crate::statistics::Regression;

/// A figure is uncertain until the decay reaches this far beyond the end of its span.
const SAFE_MARGIN_DB: f64 = 10.0;
/// Two slopes are looked for from −5 dB down to here. Each must span a part of that, and the later
/// must be slower by a ratio.
const DEEPEST_SLOPE_DB: f64 = -60.0;
const LEAST_SLOPE_SPAN_DB: f64 = 10.0;
const LEAST_SLOPE_RATIO: f64 = 1.6;
const MOST_FITTED_POINTS: usize = 2000;

/// The levels that a decay time is fitted between.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecaySpan {
    Early,
    T20,
    T30,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TwoSlopes {
    pub early_s: f64,
    pub late_s: f64,
    /// The level of the decay curve where the later takes over.
    pub knee_db: f64,
}

#[derive(Clone, Debug)]
pub struct Decay {
    /// The share of the energy that is still to come, at each sample down to the noise.
    remaining: Vec<f32>,
    rate_hz: f64,
    /// All of the decay's energy, and the power of the noise that was taken out.
    pub energy: f64,
    pub noise: f64,
    /// The samples in which the energy beyond the curve's end falls by a factor of e.
    pub(super) time_constant: f64,
}

impl Decay {
    pub fn new(samples: &[f64], rate_hz: f64) -> Result<Self, Obstacle> {
        let powers: Vec<f64> = samples.iter().map(|sample| sample * sample).collect();
        Self::down_to(&lundeby::find(&powers, rate_hz)?, &powers, rate_hz)
    }

    pub(super) fn noiseless(samples: &[f64], rate_hz: f64) -> Result<Self, Obstacle> {
        let powers: Vec<f64> = samples.iter().map(|sample| sample * sample).collect();
        Self::down_to(&lundeby::no_floor(&powers)?, &powers, rate_hz)
    }

    fn down_to(floor: &Floor, powers: &[f64], rate_hz: f64) -> Result<Self, Obstacle> {
        let Floor { noise, end, .. } = *floor;
        let (mut sum, mut energy) = (floor.lost_energy(), floor.lost_energy());
        let mut curve = vec![energy];
        for power in powers[..end].iter().rev() {
            sum += power - noise;
            energy = energy.max(sum);
            curve.push(energy);
        }
        if !(energy > 0.0 && energy.is_finite()) {
            return Err(Obstacle::NoDecay);
        }
        let remaining = curve
            .iter()
            .rev()
            .map(|rest| ((rest / energy) as f32).max(f32::MIN_POSITIVE))
            .collect();
        Ok(Self { remaining, rate_hz, energy, noise, time_constant: floor.time_constant() })
    }

    /// The samples that the curve covers.
    pub fn frames(&self) -> usize {
        self.remaining.len() - 1
    }

    /// The share of the energy that comes from `frame` on. Beyond its end the curve goes straight.
    pub fn remaining(&self, frame: usize) -> f64 {
        f64::from(self.remaining[frame.min(self.frames())])
            * (-(frame.saturating_sub(self.frames()) as f64) / self.time_constant).exp()
    }

    /// How far the curve falls before the noise or the end of the response.
    pub fn range_db(&self) -> f64 {
        -power_db(self.remaining(self.frames()))
    }

    /// The first frame at or below a level; the curve's end if there is none.
    pub fn frame_at(&self, level_db: f64) -> usize {
        let share = 10f32.powf(level_db as f32 / 10.0);
        self.remaining.partition_point(|&rest| rest > share).min(self.frames())
    }

    /// (seconds, level) between two levels, evenly in time.
    pub fn points(&self, from_db: f64, to_db: f64) -> impl Iterator<Item = (f64, f64)> + Clone {
        let frames = self.frame_at(from_db)..self.frame_at(to_db);
        let step = frames.len() / MOST_FITTED_POINTS + 1;
        frames
            .step_by(step)
            .map(|frame| (frame as f64 / self.rate_hz, power_db(self.remaining(frame))))
    }

    /// The time for 60 dB at the slope between two levels.
    pub fn time_between_s(&self, from_db: f64, to_db: f64) -> Option<f64> {
        let (points, span_db) = (self.points(from_db, to_db), from_db - to_db);
        let (first, last) = (points.clone().next()?, points.clone().last()?);
        let line = Regression::through(points).filter(|_| first.1 - last.1 > 0.25 * span_db)?;
        // Between two echoes the curve is level, and a line along that says nothing.
        (line.at(first.0) - line.at(last.0) > 0.03 * span_db).then(|| -60.0 / line.gradient)
    }

    pub fn time_s(&self, span: DecaySpan) -> Figure {
        // The early decay starts just under 0 dB, which leaves out the rise of a band's filter.
        let (from_db, to_db) = match span {
            DecaySpan::Early => (-0.1, -10.1),
            DecaySpan::T20 => (-5.0, -25.0),
            DecaySpan::T30 => (-5.0, -35.0),
        };
        let range_db = self.range_db();
        match self.time_between_s(from_db, to_db) {
            _ if range_db < -to_db => Figure::Unmeasurable(Obstacle::LittleRange { range_db }),
            None => Figure::Unmeasurable(Obstacle::Step),
            Some(time) if range_db < SAFE_MARGIN_DB - to_db => {
                Figure::Uncertain(time, Doubt::LittleRange { range_db })
            }
            Some(time) => Figure::Measured(time),
        }
    }

    /// The two straight lines that fit the curve best, if it bends that much.
    pub fn two_slopes(&self) -> Option<TwoSlopes> {
        let bottom_db = (SAFE_MARGIN_DB - self.range_db()).max(DEEPEST_SLOPE_DB);
        let error = |from_db: f64, to_db: f64| {
            let line = Regression::through(self.points(from_db, to_db))?;
            let (squares, count) = self
                .points(from_db, to_db)
                .fold((0.0, 0.0), |sum, (x, y)| (sum.0 + (y - line.at(x)).powi(2), sum.1 + 1.0));
            Some(squares / count * (from_db - to_db))
        };
        let knees = (0..)
            .map(|step| -5.0 - LEAST_SLOPE_SPAN_DB - f64::from(step))
            .take_while(|knee| knee - bottom_db >= LEAST_SLOPE_SPAN_DB);
        let fits =
            knees.filter_map(|knee| Some((knee, error(-5.0, knee)? + error(knee, bottom_db)?)));
        let (knee_db, _) = fits.min_by(|one, other| one.1.total_cmp(&other.1))?;
        let (early_s, late_s) =
            (self.time_between_s(-5.0, knee_db)?, self.time_between_s(knee_db, bottom_db)?);
        (late_s >= LEAST_SLOPE_RATIO * early_s).then_some(TwoSlopes { early_s, late_s, knee_db })
    }
}
