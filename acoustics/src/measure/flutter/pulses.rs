//! Finds a flutter that is only a few pulses in a diffuse tail: a slow one, or one that dies early.

use std::f64::consts::PI;
use std::ops::Range;

use crate::measure::Band;
use crate::measure::decay_curve::DB_PER_NEPER;
use crate::spectrum::{self, autocorrelation};
use crate::statistics::{local_maxima, mean, refined_peak};

/// Walls from 0.9 to 50 m apart.
pub(super) const PERIODS_S: Range<f64> = 0.005..0.3;
/// The envelope has a point this often, and is smoothed over `SMOOTHING` of them.
const HOP_S: f64 = 0.0005;
const SMOOTHING: usize = 4;
/// A pulse counts by how far it stands over the median of so many points around it, up to a cap.
const SURROUNDINGS: usize = 160;
const CAP_DB: f64 = 12.0;
/// What is this far under the loudest point, or the loudest nearby, is no pulse.
const QUIETEST: f64 = 1e-7;
const QUIETEST_NEARBY: f64 = 1e-4;
const WINDOWS_S: [f64; 5] = [0.15, 0.3, 0.6, 1.2, 2.4];
const LONGEST_S: f64 = 4.0;
/// So many pulses in a row must each stand out by the first level, and on average by the second.
const MIN_PULSES: usize = 5;
const MIN_DB: (f64, f64) = (2.0, 4.0);
/// In standard deviations of what a diffuse tail gives: at each of three multiples of the period,
/// and at them together.
const MIN_SIGNIFICANCE: (f64, f64) = (2.0, 5.8);
/// The sample rate of an envelope, over its band's upper edge.
const OVERSAMPLING: f64 = 5.5;

/// The envelope of a band needs only every so many samples.
pub(super) fn envelope_step(band: Band, rate_hz: f64) -> usize {
    ((rate_hz / (OVERSAMPLING * band.high_hz)) as usize).max(1)
}

pub(super) struct PulseTrain {
    pub frames: Range<usize>,
    /// In frames.
    pub period: f64,
    pub strength: f64,
    pub significance: f64,
}

/// The most significant one that starts within the first `frames` of `samples`.
pub(super) fn find(samples: &[f64], band: Band, frames: usize, rate_hz: f64) -> Option<PulseTrain> {
    let hop = ((HOP_S * rate_hz).round() as usize).max(1);
    let points = |seconds: f64| (seconds * rate_hz) as usize / hop;
    let searched = &samples[..samples.len().min(hop * points(LONGEST_S))];
    let heights_db = heights_db(&energies(searched, band, hop, rate_hz));
    let levels: Vec<f64> =
        heights_db.iter().map(|height| (height / DB_PER_NEPER / 2.0).exp()).collect();
    let (count, latest) = (heights_db.len(), heights_db.len().min(frames / hop + 1));
    let windows = WINDOWS_S.map(points).into_iter().flat_map(|length| {
        (0..latest).step_by(length / 3).map(move |start| start..count.min(start + length))
    });
    let trains = windows.filter_map(|window| {
        let longest = points(PERIODS_S.end).min(window.len() * 10 / 42);
        let train = train_in(
            &heights_db[window.clone()],
            &levels[window.clone()],
            points(PERIODS_S.start)..longest,
        )?;
        let frames = (window.start * hop)..samples.len().min(window.end * hop);
        Some(PulseTrain { frames, period: train.period * hop as f64, ..train })
    });
    trains.max_by(|one, other| one.significance.total_cmp(&other.significance))
}

/// The envelope's energy in each `hop` frames.
fn energies(samples: &[f64], band: Band, hop: usize, rate_hz: f64) -> Vec<f64> {
    // A wave with a period in each hop has no ripple once it is smoothed.
    if band.low_hz * HOP_S >= 1.0 {
        return samples.chunks(hop).map(spectrum::energy).collect();
    }
    let step = envelope_step(band, rate_hz).min(hop);
    let envelope = spectrum::envelope(&samples.iter().copied().step_by(step).collect::<Vec<_>>());
    let energy = |start: usize| {
        let own = &envelope[start.div_ceil(step)..envelope.len().min((start + hop).div_ceil(step))];
        spectrum::energy(own) / own.len().max(1) as f64
    };
    (0..samples.len()).step_by(hop).map(energy).collect()
}

/// How far each point of the envelope stands over its surroundings.
fn heights_db(energies: &[f64]) -> Vec<f64> {
    let weights: [f64; SMOOTHING] =
        std::array::from_fn(|n| (PI * (n + 1) as f64 / (SMOOTHING + 1) as f64).sin().powi(2));
    let smoothed = |end: usize| {
        (0..SMOOTHING.min(end + 1)).map(|back| weights[back] * energies[end - back]).sum::<f64>()
    };
    let powers: Vec<f64> = (0..energies.len()).map(smoothed).collect();
    let floor = QUIETEST * spectrum::peak(&powers);
    // The surroundings are kept in order as they slide.
    let half = SURROUNDINGS / 2;
    let mut near = powers[..powers.len().min(half - 1)].to_vec();
    near.sort_by(f64::total_cmp);
    let height = |point: usize| {
        if let Some(&next) = powers.get(point + half - 1) {
            near.insert(near.partition_point(|&power| power < next), next);
        }
        if let Some(gone) = point.checked_sub(half + 1) {
            near.remove(near.partition_point(|&power| power < powers[gone]));
        }
        let median = (near[(near.len() - 1) / 2] + near[near.len() / 2]) / 2.0;
        let usual = median.max(floor).max(QUIETEST_NEARBY * near[near.len() - 1]);
        (DB_PER_NEPER * (powers[point] / usual).ln()).clamp(-CAP_DB, CAP_DB)
    };
    (0..powers.iter().rposition(|&power| power > floor).unwrap_or(0)).map(height).collect()
}

/// In points of the envelope. `levels` are the heights as amplitudes.
fn train_in(heights_db: &[f64], levels: &[f64], periods: Range<usize>) -> Option<PulseTrain> {
    if periods.is_empty() {
        return None;
    }
    let average = mean(levels);
    let swings: Vec<f64> = levels.iter().map(|level| level - average).collect();
    let lags = autocorrelation(&swings, 4 * periods.end + 4);
    let likeness: Vec<f64> = lags.iter().map(|lag| lag / lags[0]).collect();
    // Bartlett's formula, for as many points as would hold the swings if those were even.
    let lobe = likeness[1..].iter().take(periods.start).take_while(|&&value| value > 0.0);
    let spread = 1.0 + 2.0 * lobe.map(|value| value * value).sum::<f64>();
    let unevenness =
        swings.chunks(SURROUNDINGS).map(|near| (spectrum::energy(near) / lags[0]).powi(2));
    let deviation = (spread * unevenness.sum::<f64>() / SURROUNDINGS as f64).sqrt();

    // A first multiple that is too low by itself is too low over its surroundings.
    let is_high = |&lag: &usize| likeness[lag] > MIN_SIGNIFICANCE.0 * deviation;
    let trains = local_maxima(&likeness, periods).filter(is_high).filter_map(|lag| {
        let period = refined_peak(&likeness, lag);
        let multiples = [1.0, 2.0, 3.0].map(|count| {
            let place = (count * period).round() as usize;
            let top =
                likeness[place - 1..=place + 1].iter().fold(0.0, |most: f64, &one| most.max(one));
            (top - mean(&likeness[place - lag / 2..=place + lag / 2]).max(0.0)) / deviation
        });
        let significance = multiples.iter().sum::<f64>() / 3f64.sqrt();
        (multiples.iter().all(|&one| one > MIN_SIGNIFICANCE.0)
            && significance > MIN_SIGNIFICANCE.1
            && has_pulses_in_a_row(heights_db, period))
        .then_some(PulseTrain { frames: 0..0, period, strength: likeness[lag], significance })
    });
    trains.max_by(|one, other| one.significance.total_cmp(&other.significance))
}

fn has_pulses_in_a_row(heights_db: &[f64], period: f64) -> bool {
    let reach = (MIN_PULSES - 1) as f64 * period;
    (0..heights_db.len().saturating_sub(reach as usize + 2)).any(|first| {
        let pulses: [f64; MIN_PULSES] = std::array::from_fn(|pulse| {
            let place = first + (pulse as f64 * period).round() as usize;
            heights_db[place.saturating_sub(1)..=place + 1]
                .iter()
                .fold(0.0, |most: f64, &one| most.max(one))
        });
        pulses.iter().all(|&height| height > MIN_DB.0) && mean(&pulses) > MIN_DB.1
    })
}
