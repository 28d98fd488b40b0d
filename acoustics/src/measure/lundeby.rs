//! Finds where a decay meets the noise, by the iteration that is known as Lundeby's method.
//!
//! Two things differ from its usual form. The noise is a median, since a swept measurement leaves
//! distortion products at its end. And what the decay itself leaves there is not counted as noise,
//! so a response that has none, or is cut off before it, is measured to its end.

use super::floor::NoiseFloor;
use super::{MeasureError, power_db};
use crate::running_energy::EnergySlice;
use crate::spectrum;
use crate::statistics::{Regression, mean, median};

const FIRST_INTERVAL_S: f64 = 0.03;
pub(super) const SHORTEST: usize = 32;
const INTERVALS_PER_10_DB: f64 = 5.0;
const BOUNDED_INTERVAL: usize = 32;
const ITERATIONS: usize = 6;
/// The late slope is fitted between these levels above the noise.
const FIT_FROM_DB: f64 = 28.0;
const FIT_TO_DB: f64 = 8.0;

/// `slope` is the late decay, as level over position.
fn floor(noise: f64, end: usize, slope: Regression) -> NoiseFloor {
    let time_constant = -10.0 / (slope.gradient * std::f64::consts::LN_10);
    let lost = power(slope.at(end as f64)) * time_constant;
    NoiseFloor { noise, end, lost, time_constant, uncertainty: lost, left_out: 0.0 }
}

/// For a sound that ends before any noise. It goes on no louder than its last tenth.
fn no_floor(sound: EnergySlice<'_>, mut slope: Regression, least: f64) -> NoiseFloor {
    let end = sound.frames();
    let last_db = power_db(sound.slice(end - end / 10..).power().max(least));
    slope.intercept -= (slope.at(end as f64) - last_db - 3.0).max(0.0);
    floor(0.0, end, slope)
}

/// For a sound that ends [before any fade-out](before_fade_out).
pub(super) fn find(sound: EnergySlice<'_>, rate_hz: f64) -> Result<NoiseFloor, MeasureError> {
    let length = sound.frames();
    if length < SHORTEST {
        return Err(if length == 0 { MeasureError::Silence } else { MeasureError::TooShort });
    }
    let last_tenth = length - length / 10;
    // A fall of 300 dB is far past f32, and keeps the logarithms finite.
    let least = 1e-30 * sound.power();
    let mut level = typical(sound.slice(last_tenth..)).max(least);
    let shortest = gapless_interval(sound, level);
    let envelope =
        |interval: usize| LevelCurve::new(sound, interval.clamp(shortest, length / 4), least);

    let first = (FIRST_INTERVAL_S * rate_hz) as usize;
    let fit = |interval: usize| {
        [10.0, 3.0]
            .into_iter()
            .find_map(|above| envelope(interval).fit(f64::INFINITY, power_db(level) + above))
    };
    let intervals = std::iter::successors(Some(first.min(length / 20)), |&interval| {
        (interval >= 4).then_some(interval / 4)
    });
    let mut slope = intervals.into_iter().find_map(fit).ok_or(MeasureError::NoDecay)?;
    let mut noise = level;
    for _ in 0..ITERATIONS {
        let before = (level, slope);
        let start = (slope.where_is(power_db(level) - 10.0) as usize).min(last_tenth);
        level = typical(sound.slice(start..)).max(least);
        noise = (level - power(slope.at((start + length) as f64 / 2.0))).max(0.0);
        let envelope = envelope((-10.0 / slope.gradient / INTERVALS_PER_10_DB) as usize);
        slope = envelope
            .fit(power_db(level) + FIT_FROM_DB, power_db(level) + FIT_TO_DB)
            .unwrap_or(slope);
        if (level, slope) == before {
            break;
        }
    }
    // A floor shows only if the decay sinks well into it before the end.
    if slope.where_is(power_db(level) - 3.0) >= length as f64 {
        return Ok(no_floor(sound, slope, least));
    }
    let end = (slope.where_is(power_db(level)) as usize).clamp(1, length);
    if !is_echoes(sound, end, level, (first / 3).max(1)) {
        return Ok(floor(noise, end, slope));
    }
    let slope =
        envelope(length / 8).fit(f64::INFINITY, f64::NEG_INFINITY).ok_or(MeasureError::NoDecay)?;
    Ok(no_floor(sound, slope, least))
}

/// Whether what passes for a floor at `level` from `end` on is single echoes. Any two of these tell
/// them from noise: they stand far over what lies between them, they have much of the energy, and they die away.
fn is_echoes(sound: EnergySlice<'_>, end: usize, level: f64, block: usize) -> bool {
    let (rest, last_tenth) =
        (sound.slice(end..), sound.slice(sound.frames() - sound.frames() / 10..));
    let blocks: Vec<f64> = rest.chunks(block).map(EnergySlice::power).collect();
    let signs = [
        !blocks.is_empty() && spectrum::peak(&blocks) > 100.0 * median(blocks).max(0.01 * level),
        has_much(rest, sound),
        100.0 * typical(last_tenth) < level,
    ];
    signs.iter().filter(|&&sign| sign).count() >= 2
}

/// A file whose noise has been faded out would pass that noise off as a slow decay. It shows as a
/// level fifth of the length, far under the start and far above the end.
pub(super) fn before_fade_out(sound: EnergySlice<'_>) -> EnergySlice<'_> {
    let interval = sound.frames() / 40;
    let levels: Vec<f64> = sound.powers(interval.max(SHORTEST)).map(power_db).collect();
    let is_plateau = |stretch: &[f64]| {
        let line = Regression::through((0..).map(f64::from).zip(stretch.iter().copied()));
        line.is_some_and(|line| line.gradient.abs() * 8.0 < 3.0)
            && (levels[levels.len() - 1] + 12.0..levels[0] - 30.0).contains(&mean(stretch))
    };
    // A narrow band's decay is level now and then by chance, but stays near its line.
    let is_over_the_decay = |first: usize| {
        let line = Regression::through((0..).map(f64::from).zip(levels[..first].iter().copied()));
        line.is_none_or(|line| {
            mean(&levels[first + 4..first + 8]) > line.at(first as f64 + 5.5) + 6.0
        })
    };
    // A gate drops at once, to a floor that is level again.
    let is_gated = |first: usize| {
        let (held_db, last_db) = (mean(&levels[first..first + 8]), levels[levels.len() - 1]);
        let after = levels[first + 8..].iter().skip_while(|&&level| level > held_db - 3.0).skip(2);
        after.clone().count() >= 2 && after.into_iter().all(|level| (level - last_db).abs() < 4.0)
    };
    // Nothing before a noise floor is far under it, and nothing after it is far over it.
    let is_floor = |first: usize| {
        let held_db = median(levels[first..first + 8].to_vec());
        levels[first..].iter().all(|&level| level < held_db + 15.0)
            && levels[..first + 8].iter().all(|&level| level > held_db - 15.0)
    };
    let end = |first: usize| (first + 8) * interval.max(SHORTEST);
    (0..levels.len().saturating_sub(7))
        .find(|&first| is_plateau(&levels[first..first + 8]) && is_over_the_decay(first))
        .filter(|&first| {
            !has_much(sound.slice(end(first)..), sound) && !is_gated(first) && is_floor(first)
        })
        .map_or(sound, |first| sound.slice(..end(first)))
}

/// Whether `part` has too much of the energy to be left out.
fn has_much(part: EnergySlice<'_>, whole: EnergySlice<'_>) -> bool {
    part.energy() > 0.03 * whole.energy()
}

fn power(level_db: f64) -> f64 {
    10f64.powf(level_db / 10.0)
}

/// The median of the means of five stretches; the mean, if most of those are silent.
fn typical(sound: EnergySlice<'_>) -> f64 {
    let middle = median(sound.chunks(sound.frames().div_ceil(5)).map(EnergySlice::power).collect());
    if middle > 1e-3 * sound.power() { middle } else { sound.power() }
}

/// The shortest interval at which the envelope does not rise again from a deep gap, as it does
/// between single echoes or after a predelay.
fn gapless_interval(sound: EnergySlice<'_>, noise: f64) -> usize {
    let rises_again = |interval: usize, peak: f64| {
        let mut lowest = f64::INFINITY;
        sound.powers(interval).skip_while(|&level| level < 0.01 * peak).any(|level| {
            lowest = lowest.min(level);
            level > 100.0 * lowest.max(0.3 * noise) && level > (300.0 * noise).min(0.01 * peak)
        })
    };
    // Too high a peak only hides rises, so a bound on it settles the shortest intervals quickly.
    let most = sound.chunks(BOUNDED_INTERVAL).map(EnergySlice::energy).fold(0.0, f64::max);
    let mut interval = 1;
    while sound.frames() / interval >= 16
        && (interval < BOUNDED_INTERVAL && rises_again(interval, most / interval as f64)
            || rises_again(interval, sound.powers(interval).fold(0.0, f64::max)))
    {
        interval *= 2;
    }
    interval
}

/// (position, level) of each interval, from the loudest on.
struct LevelCurve(Vec<(f64, f64)>);

impl LevelCurve {
    fn new(sound: EnergySlice<'_>, interval: usize, least: f64) -> Self {
        let point = |(index, power): (usize, f64)| {
            ((index as f64 + 0.5) * interval as f64, power_db(power.max(least)))
        };
        let mut points: Vec<_> = sound.powers(interval).enumerate().map(point).collect();
        let loudest =
            (0..points.len()).max_by(|&one, &other| points[one].1.total_cmp(&points[other].1));
        Self(points.split_off(loudest.unwrap_or(0)))
    }

    /// The falling line through the stretch between two levels. A dip does not end that stretch.
    fn fit(&self, from_db: f64, to_db: f64) -> Option<Regression> {
        let crossing = |level_db: f64| {
            let mut balance = 0;
            let tally = |(index, point): (usize, &(f64, f64))| {
                balance += if point.1 > level_db { 1 } else { -1 };
                (balance, index + 1)
            };
            self.0
                .iter()
                .enumerate()
                .map(tally)
                .max()
                .filter(|best| best.0 > 0)
                .map_or(0, |best| best.1)
        };
        let points =
            self.0.get(crossing(from_db)..crossing(to_db)).filter(|points| points.len() >= 3)?;
        Regression::through(points.iter().copied()).filter(|line| line.gradient < 0.0)
    }
}
