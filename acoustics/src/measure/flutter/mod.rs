//! Finds a flutter echo and its repetition time, after section 2 of Dal Santo, Prawda and Välimäki,
//! "Flutter Echo Modeling".
//!
//! Their estimators need to know the time roughly. Here the autocorrelation of the tail's envelope
//! gives that, and tells whether there is any flutter.

mod pulses;

use std::f64::consts::LN_10;

use self::pulses::{PERIODS_S, envelope_step};
use super::{Band, Decay, Hum, Impulse, Resolution, power_db};
use crate::least_squares::{DMatrix, solve_linear};
use crate::spectrum::{self, autocorrelation};
use crate::statistics::{local_maxima, mean, median, refined_peak};
use crate::{filter_bank, matrix};

/// The frequencies at which rooms flutter.
const LOW_HZ: f64 = 250.0;
const HIGH_HZ: f64 = 2000.0;
/// Small or hard surfaces do so only above those, up to here.
const TREBLE_HZ: f64 = 8000.0;
/// The stretches of the decay curve that are searched: a flutter may emerge late.
const STRETCHES_DB: [(f64, f64); 2] = [(-15.0, -42.0), (-28.0, -60.0)];
const LONGEST_STRETCH_S: f64 = 3.0;
const MIN_PERIODS: usize = 4;
/// Diffuse tails stay under half of this.
const MIN_STRENGTH: f64 = 0.25;
/// The periods that the paper's estimators look at.
const PERIODS_MEASURED: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Flutter {
    /// By the autocorrelation of ten periods from the late time on.
    pub repetition_s: f64,
    /// By the steps of the decay curve over the same stretch.
    pub steps_s: Option<f64>,
    /// How much of the tail's envelope repeats, from 0 to 1.
    pub strength: f64,
    /// The paper's t_L: when the energy outside the 500 Hz and 1 kHz octaves has fallen by 30 dB.
    pub late_time_s: f64,
}

pub fn band() -> Band {
    Band::between(LOW_HZ, HIGH_HZ)
}

pub fn find(impulse: &Impulse<'_>) -> Option<Flutter> {
    find_under(impulse, Hum::find(impulse.samples, impulse.rate_hz).as_ref())
}

/// For a caller that has looked for hum already.
pub fn find_under(impulse: &Impulse<'_>, hum: Option<&Hum>) -> Option<Flutter> {
    let plain = search(impulse);
    let Some(hum) = hum else { return plain };
    let samples = &hum.removed_from(impulse.samples, impulse.rate_hz);
    let quiet = search(&Impulse { samples, ..*impulse })
        .filter(|found| !hum.repeats_every(found.repetition_s))?;
    // The notches smear the pulses, so the same flutter is timed better without them.
    plain
        .filter(|plain| (plain.repetition_s / quiet.repetition_s - 1.0).abs() < 0.01)
        .or(Some(quiet))
}

fn search(impulse: &Impulse<'_>) -> Option<Flutter> {
    let rate_hz = impulse.rate_hz;
    let bands =
        [band(), Band::between(HIGH_HZ, TREBLE_HZ)].into_iter().filter(|band| band.fits(rate_hz));
    let bands: Vec<Band> = bands.collect();
    let signals = filtered(impulse, &bands);
    let middle = Decay::new(signals.first()?, rate_hz).ok();
    if let Some(flutter) =
        middle.as_ref().and_then(|decay| in_the_tail(&signals[0], decay, impulse))
    {
        return Some(flutter);
    }
    let others = signals[1..].iter().map(|samples| Decay::new(samples, rate_hz).ok());
    let frames =
        [middle].into_iter().chain(others).map(|decay| decay.map_or(1, |decay| decay.frames()));
    let trains = signals.iter().zip(bands).zip(frames).filter_map(|((samples, band), frames)| {
        Some((samples, pulses::find(samples, band, frames, rate_hz)?))
    });
    let (samples, train) =
        trains.max_by(|one, other| one.1.significance.total_cmp(&other.1.significance))?;
    let late = late_frame(impulse).unwrap_or(train.frames.start);
    Some(refined(&samples[train.frames], train.period, train.strength, late, rate_hz))
}

fn filtered(impulse: &Impulse<'_>, bands: &[Band]) -> Vec<Vec<f64>> {
    let cascades: Vec<_> = bands.iter().map(|band| band.sections(impulse.rate_hz)).collect();
    let mut signals = vec![impulse.samples.to_vec(); bands.len()];
    filter_bank::filter(&cascades, &mut signals);
    signals
}

/// A flutter that takes over the tail.
fn in_the_tail(samples: &[f64], decay: &Decay, impulse: &Impulse<'_>) -> Option<Flutter> {
    let step = envelope_step(band(), impulse.rate_hz);
    let found = STRETCHES_DB.into_iter().filter_map(|(from_db, to_db)| {
        let start = decay.frame_at(from_db);
        let stretch = start
            ..decay
                .frame_at(to_db.max(5.0 - decay.range_db()))
                .min(start + impulse.frames(LONGEST_STRETCH_S));
        let flat = flattened(samples.get(stretch.clone())?, step, decay, start);
        let (period, strength) = envelope_period(&flat, impulse.rate_hz / step as f64)?;
        Some((stretch, period * step as f64, strength))
    });
    let (stretch, period, strength) = found.max_by(|one, other| one.2.total_cmp(&other.2))?;

    let (late, length) =
        (late_frame(impulse).unwrap_or(stretch.start), (PERIODS_MEASURED * period) as usize);
    // Paths that are not quite at right angles to the walls settle to the period only late.
    let start = late.max(stretch.start).min(stretch.end.saturating_sub(length).max(stretch.start));
    let window = start..(start + length).min(decay.frames());
    Some(refined(&samples[window], period, strength, late, impulse.rate_hz))
}

/// By the paper's estimators, from a rough `period` in frames.
fn refined(samples: &[f64], period: f64, strength: f64, late: usize, rate_hz: f64) -> Flutter {
    Flutter {
        repetition_s: waveform_period(samples, period, rate_hz).unwrap_or(period) / rate_hz,
        steps_s: step_period(samples, period, rate_hz).map(|period| period / rate_hz),
        strength,
        late_time_s: late as f64 / rate_hz,
    }
}

/// The peak of the autocorrelation near a rough period, if the waveform itself repeats.
pub fn waveform_period(samples: &[f64], rough: f64, rate_hz: f64) -> Option<f64> {
    let reach = rate_hz / HIGH_HZ;
    let lags = autocorrelation(samples, (rough + reach) as usize + 2);
    let best = local_maxima(&lags, (rough - reach) as usize..lags.len())
        .max_by(|&one, &other| lags[one].total_cmp(&lags[other]))?;
    (lags[best] > MIN_STRENGTH * lags[0]).then(|| refined_peak(&lags, best))
}

fn late_frame(impulse: &Impulse<'_>) -> Option<usize> {
    let mut bands = Resolution::Octave.bands(impulse.rate_hz);
    bands.retain(|band| ![500.0, 1000.0].contains(&band.nominal_hz));
    let signals = bands.chunks(filter_bank::LANES).flat_map(|bands| filtered(impulse, bands));
    let decays = signals.filter_map(|samples| Decay::new(&samples, impulse.rate_hz).ok());
    decays.filter(|decay| decay.range_db() >= 35.0).map(|decay| decay.frame_at(-30.0)).max()
}

/// Every `step`th of `samples`, which start at `start`, over a parabola in dB that is fitted to their
/// decay curve.
pub fn flattened(samples: &[f64], step: usize, decay: &Decay, start: usize) -> Vec<f64> {
    let terms = |index: usize| {
        let place = index as f64 / samples.len() as f64;
        [1.0, place, place * place]
    };
    let fitted = (0..samples.len()).step_by(samples.len() / 500 + 1);
    let (rows, levels): (Vec<_>, Vec<_>) =
        fitted.map(|index| (terms(index), power_db(decay.remaining(start + index)))).unzip();
    let parabola =
        solve_linear(&DMatrix::from_fn(rows.len(), 3, |row, term| rows[row][term]), &levels, 1e-9);
    let gain = |index: usize| (-matrix::dot(&terms(index), &parabola) * LN_10 / 20.0).exp();
    (0..samples.len()).step_by(step).map(|index| samples[index] * gain(index)).collect()
}

/// The period in samples at which the envelope repeats, and how strongly.
fn envelope_period(samples: &[f64], rate_hz: f64) -> Option<(f64, f64)> {
    let frames = |seconds: f64| (seconds * rate_hz).round() as usize;
    let periods = frames(PERIODS_S.start)..frames(PERIODS_S.end).min(samples.len() / MIN_PERIODS);
    if periods.is_empty() {
        return None;
    }
    let envelope = spectrum::envelope(samples);
    let average = mean(&envelope);
    let lags = autocorrelation(
        &envelope.iter().map(|level| level - average).collect::<Vec<_>>(),
        3 * periods.end,
    );
    let running: Vec<f64> =
        lags.iter().scan(0.0, |sum, lag| Some(std::mem::replace(sum, *sum + lag))).collect();
    // A peak counts by how far it stands above the lags around it.
    let height = |lag: usize, period: usize| {
        (lags[lag] - (running[lag + period / 2] - running[lag - period / 2]) / period as f64)
            / lags[0]
    };
    let best = local_maxima(&lags, periods)
        .max_by(|&one, &other| height(one, one).total_cmp(&height(other, other)))?;
    let (strength, slack) = (height(best, best), best / 50 + 1);
    let repeats =
        (2 * best - slack..=2 * best + slack).any(|lag| height(lag, best) > 0.4 * strength);
    // An envelope that barely moves is a tone, however well it repeats.
    let is_deep = lags[0] > 0.04 * average * average * samples.len() as f64;
    (strength >= MIN_STRENGTH && repeats && is_deep)
        .then(|| (refined_peak(&lags, best), strength.min(1.0)))
}

/// The usual distance between the steepest points of the decay curve, three quarters of a rough
/// period apart at least.
fn step_period(samples: &[f64], rough: f64, rate_hz: f64) -> Option<f64> {
    let half = (rate_hz / LOW_HZ) as usize;
    let window: Vec<f64> = (0..=2 * half)
        .map(|n| (std::f64::consts::FRAC_PI_2 * n as f64 / half as f64).sin().powi(2))
        .collect();
    let steepness = spectrum::convolve(
        &spectrum::envelope(samples).iter().map(|level| level * level).collect::<Vec<_>>(),
        &window,
    );
    let mut candidates: Vec<usize> = local_maxima(&steepness, 2 * half..samples.len()).collect();
    candidates.sort_by(|&one, &other| steepness[other].total_cmp(&steepness[one]));
    let mut steps: Vec<f64> = Vec::new();
    for candidate in candidates.into_iter().map(|index| refined_peak(&steepness, index)) {
        if steps.iter().all(|step| (step - candidate).abs() >= 0.75 * rough) {
            steps.push(candidate);
        }
    }
    steps.sort_by(f64::total_cmp);
    // A step may be another of the period's pulses, so the slope is a median over all pairs.
    let pairs = (0..steps.len()).flat_map(|later| (0..later).map(move |earlier| (earlier, later)));
    let per_period = |(earlier, later): (usize, usize)| {
        (steps[later] - steps[earlier]) / ((steps[later] - steps[earlier]) / rough).round()
    };
    (steps.len() >= 3).then(|| median(pairs.map(per_period).collect()))
}
