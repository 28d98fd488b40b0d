//! The energy decay curve (EDC): Schroeder's backward integral, with noise subtraction and truncation
//! compensation.

use std::ops::Range;

use super::decay_curve::{DecayCurve, Grid};
use super::ending::Ending;
use super::floor::NoiseFloor;
use super::onset::DIRECT_S;
use super::{Figure, MeasureError, Uncertainty, growth, lundeby, noise, power_db};
use crate::running_energy::{EnergySlice, RunningEnergy};
use crate::statistics::Regression;

/// A figure is uncertain until the decay reaches this far beyond the end of its span.
pub(super) const SAFE_MARGIN_DB: f64 = 10.0;
/// The range of a response that has no noise, and has died away.
const FULL_RANGE_DB: f64 = 140.0;
/// The early decay starts just under 0 dB, which leaves out the rise of a band's filter.
const EARLY_SPAN_DB: (f64, f64) = (-0.1, -10.1);
/// The standard deviations of the noise's effect that a figure must withstand.
const SAFE_DEVIATIONS: f64 = 4.0;
const MAX_FITTED_POINTS: usize = 2000;
/// The noise's error is smooth along the curve, so fewer points give its slope.
const MAX_ERROR_POINTS: usize = 100;
/// A sound that stops has grown if it rises until all but this much of its energy has come.
const GROWN_DB: f64 = -15.0;
/// A little under the just-noticeable difference of a decay time.
const NOTICEABLE_SHARE: f64 = 0.04;

/// The levels that a decay time is fitted between.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecaySpan {
    Early,
    T20,
    T30,
}

#[derive(Clone, Debug)]
pub struct Decay {
    pub(super) curve: DecayCurve,
    rate_hz: f64,
    /// All of the decay's energy, and the power of the noise that was taken out.
    pub energy: f64,
    pub noise: f64,
    /// The samples in which the energy beyond the curve's end falls by a factor of e.
    pub(super) time_constant: f64,
    range_db: f64,
    /// How far under all the energy those faint sounds are that were left out as noise.
    left_out_db: f64,
    /// The noise's energy in one cycle of the bandwidth, as a share of the decay's.
    noise_share: f64,
    /// The samples that a band's filter takes to rise.
    rise_frames: usize,
    /// Why the curve, which is true, gives no decay time.
    no_time: Option<MeasureError>,
}

impl Decay {
    /// Of a sound that is known to be one decay, by Lundeby's method alone.
    pub fn new(samples: &[f64], rate_hz: f64) -> Result<Self, MeasureError> {
        let running = RunningEnergy::new(samples);
        let sound = running.whole();
        Self::down_to(&lundeby::find(lundeby::before_fade_out(sound), rate_hz)?, sound, rate_hz)
    }

    /// Of a sound of any shape, in a band that is `width_hz` wide.
    pub(super) fn with_ending(
        ending: Ending,
        sound: EnergySlice<'_>,
        width_hz: f64,
        rate_hz: f64,
    ) -> Result<Self, MeasureError> {
        let growth = |frames: usize| {
            growth::rate(sound.slice(..frames), width_hz, rate_hz)
                .map(|db_per_s| MeasureError::Growth { db_per_s })
        };
        let floor = match ending {
            Ending::Complete | Ending::Sustained => NoiseFloor::complete(sound),
            Ending::CutOff => {
                let floor = NoiseFloor::cut_off(sound);
                // Rounding errors come and go long after the sound has died.
                let is_heard = !floor.is_ok_and(|floor| floor.lost <= 1e-12 * sound.energy());
                growth(sound.frames()).filter(|_| is_heard).map_or(floor, Err)?
            }
            Ending::Noisy => noise::find(sound, width_hz, rate_hz)?,
            Ending::Ambiguous => return Err(MeasureError::NoiseOrGate),
        };
        let decay = Self::down_to(&floor, sound, rate_hz)?;
        let sounding = decay.frame_at(GROWN_DB);
        let is_held =
            ending == Ending::Sustained || growth::is_held(sound.slice(..sounding), rate_hz);
        let no_time = growth(sounding).or(is_held.then_some(MeasureError::NoDecay));
        Ok(Self { no_time, noise_share: floor.noise * rate_hz / width_hz / decay.energy, ..decay })
    }

    /// The same, through a filter that takes this long to rise.
    pub(super) fn behind_filter(self, delay_s: f64) -> Self {
        Self { rise_frames: (delay_s * self.rate_hz) as usize, ..self }
    }

    fn down_to(
        floor: &NoiseFloor,
        sound: EnergySlice<'_>,
        rate_hz: f64,
    ) -> Result<Self, MeasureError> {
        let NoiseFloor { noise, time_constant, uncertainty, left_out, .. } = *floor;
        let (curve, energy) = DecayCurve::new(sound, floor).ok_or(MeasureError::NoDecay)?;
        let range_db = power_db(energy / uncertainty).clamp(0.0, FULL_RANGE_DB);
        Ok(Self {
            curve,
            rate_hz,
            energy,
            noise,
            time_constant,
            range_db,
            left_out_db: power_db(energy / left_out),
            noise_share: 0.0,
            rise_frames: 0,
            no_time: None,
        })
    }

    /// The samples that the curve covers.
    pub fn frames(&self) -> usize {
        self.curve.frames()
    }

    /// The share of the energy that comes from `frame` on. Beyond its end the curve goes straight.
    pub fn remaining(&self, frame: usize) -> f64 {
        match frame.saturating_sub(self.frames()) {
            0 => self.curve.share_at(frame),
            beyond => {
                self.curve.share_at(self.frames()) * (-(beyond as f64) / self.time_constant).exp()
            }
        }
    }

    /// How far the curve falls before the noise or the end of the response.
    pub fn range_db(&self) -> f64 {
        self.range_db
    }

    /// Why the curve cannot be trusted this far down, if it cannot.
    pub(super) fn uncertainty_at(&self, depth_db: f64) -> Option<Uncertainty> {
        let little_range = Uncertainty::LittleRange { range_db: self.range_db };
        (self.range_db < depth_db)
            .then_some(little_range)
            .or((self.left_out_db < depth_db).then_some(Uncertainty::FaintSound))
    }

    /// How far the noise may have moved the curve at this depth. Its power is subtracted, but its product
    /// with the sound is left, and that is 0 only on average.
    pub(super) fn scatter_db(&self, depth_db: f64) -> f64 {
        let variance = 2.0 * self.noise_share * 10f64.powf(depth_db / 10.0);
        power_db(1.0 + SAFE_DEVIATIONS * variance.sqrt())
    }

    /// Whether the curve goes on beyond its end, at its last slope.
    pub(super) fn is_extrapolated(&self) -> bool {
        self.time_constant > 1.0
    }

    /// The first frame at or below a level; the curve's end if there is none.
    pub fn frame_at(&self, level_db: f64) -> usize {
        self.curve.frame_at(level_db)
    }

    /// (seconds, level) between two levels, evenly in time.
    pub fn points(&self, from_db: f64, to_db: f64) -> impl Iterator<Item = (f64, f64)> + Clone {
        let grid = Grid::over(self.frames_between(from_db, to_db), MAX_FITTED_POINTS);
        grid.frames().map(|frame| self.point(frame))
    }

    /// (seconds, level) along the whole curve, evenly in time from 0.
    pub fn all_points(&self) -> impl Iterator<Item = (f64, f64)> {
        self.curve.thinned_frames().map(|frame| self.point(frame))
    }

    pub(super) fn frames_between(&self, from_db: f64, to_db: f64) -> Range<usize> {
        // A predelay is a part of the early decay, though the curve hardly falls in it.
        let start = match self.frame_at(from_db) {
            late if from_db == EARLY_SPAN_DB.0 && late > self.direct_frames() => self.rise_frames,
            start => start,
        };
        start..self.frame_at(to_db)
    }

    /// The same evenly in level, after the direct sound.
    pub(super) fn points_by_level(
        &self,
        from_db: f64,
        to_db: f64,
        step_db: f64,
    ) -> Vec<(f64, f64)> {
        let levels = (0..).map(|step| from_db - step_db * f64::from(step));
        let frames = levels.take_while(|&level| level >= to_db).map(|level| self.frame_at(level));
        frames
            .filter(|&frame| frame > self.direct_frames())
            .map(|frame| self.point(frame))
            .collect()
    }

    /// Those in which the direct sound has come through the band's filter.
    fn direct_frames(&self) -> usize {
        2 * self.rise_frames + (2.0 * DIRECT_S * self.rate_hz) as usize
    }

    fn point(&self, frame: usize) -> (f64, f64) {
        (frame as f64 / self.rate_hz, self.curve.level_db_at(frame))
    }

    /// In dB over seconds.
    fn line_over(&self, grid: Grid) -> Option<Regression> {
        let line = self.curve.moments(grid).line()?;
        Some(Regression { gradient: line.gradient * self.rate_hz, ..line })
    }

    /// The straight line between two levels, unless the curve only steps between them.
    pub(super) fn line_between(&self, from_db: f64, to_db: f64) -> Option<Regression> {
        let grid = Grid::over(self.frames_between(from_db, to_db), MAX_FITTED_POINTS);
        let [first, last] =
            [grid.frames().next()?, grid.frames().next_back()?].map(|at| self.point(at));
        let line = self.line_over(grid)?;
        // Between two echoes the curve is level, and a line along that says nothing.
        let fall_db = (first.1 - last.1).min(line.at(first.0) - line.at(last.0));
        (fall_db > 0.25 * (from_db - to_db)).then_some(line)
    }

    /// The time for 60 dB at the slope between two levels.
    pub fn time_between_s(&self, from_db: f64, to_db: f64) -> Option<f64> {
        self.line_between(from_db, to_db).map(|line| -60.0 / line.gradient)
    }

    pub fn time_s(&self, span: DecaySpan) -> Figure {
        let (from_db, to_db) = match span {
            DecaySpan::Early => EARLY_SPAN_DB,
            DecaySpan::T20 => (-5.0, -25.0),
            DecaySpan::T30 => (-5.0, -35.0),
        };
        let range_db = self.range_db;
        match (self.no_time, self.time_between_s(from_db, to_db)) {
            (Some(error), _) => Figure::Unmeasurable(error),
            _ if range_db < -to_db => Figure::Unmeasurable(MeasureError::LittleRange { range_db }),
            (_, None) => Figure::Unmeasurable(MeasureError::Step),
            (_, Some(time))
                if let Some(uncertainty) = self.uncertainty_at(SAFE_MARGIN_DB - to_db) =>
            {
                Figure::Uncertain(time, uncertainty)
            }
            (_, Some(time)) if self.depends_on_noise(time, from_db, to_db) => {
                Figure::Uncertain(time, Uncertainty::Noise)
            }
            (_, Some(time)) if span == DecaySpan::Early && self.depends_on_span(time) => {
                Figure::Uncertain(time, Uncertainty::Bend)
            }
            (_, Some(time)) => Figure::Measured(time),
        }
    }

    /// Whether the early decay time is noticeably another from exactly 0 to −10 dB.
    fn depends_on_span(&self, time_s: f64) -> bool {
        let line = self.line_over(Grid::over(0..self.frame_at(-10.0), MAX_FITTED_POINTS));
        is_noticeable(line.map(|line| line.gradient), time_s)
    }

    /// Whether the noise may have changed a decay time noticeably. It tilts the line, and it moves the
    /// span's ends, so that a level stretch between two echoes may come into the span or leave it.
    fn depends_on_noise(&self, time_s: f64, from_db: f64, to_db: f64) -> bool {
        if self.noise <= 0.0 {
            return false;
        }
        let error_db = |level_db: f64| {
            let share = 10f64.powf(-(level_db + self.range_db) / 10.0);
            power_db(1.0 + share) + self.scatter_db(-level_db)
        };
        let grid = Grid::over(self.frames_between(from_db, to_db), MAX_ERROR_POINTS);
        let points = grid.frames().map(|frame| self.point(frame));
        let tilt =
            Regression::through(points.map(|(time_s, level_db)| (time_s, error_db(level_db))));
        [-1.0, 1.0].into_iter().any(|sign: f64| {
            let moved = |level_db: f64| level_db + sign * error_db(level_db);
            let top_db = if from_db == EARLY_SPAN_DB.0 { from_db } else { moved(from_db) };
            let tilted = tilt.map(|tilt| sign * tilt.gradient - 60.0 / time_s);
            let shifted = self.line_between(top_db, moved(to_db)).map(|line| line.gradient);
            is_noticeable(tilted, time_s) || is_noticeable(shifted, time_s)
        })
    }
}

/// Whether another slope, in dB a second, gives a noticeably different time.
fn is_noticeable(other: Option<f64>, time_s: f64) -> bool {
    other.is_none_or(|gradient| (-60.0 / gradient / time_s - 1.0).abs() > NOTICEABLE_SHARE)
}
