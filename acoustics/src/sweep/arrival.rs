//! Finds the response in a deconvolved take, among its harmonics, repeats and noise.

use super::excitation::PlayedSignal;
use crate::measure::power_db;
use crate::running_energy::RunningEnergy;
use crate::spectrum;

/// An arrival stands this far over most samples, and reaches this share of the loudest.
const MIN_CREST: f64 = 14.0;
const MAX_SAMPLES: f64 = 0.88;
const ARRIVAL_SHARE: f64 = 0.3;
/// A response also shows by the energy in this time being this much over that before.
const RISE_S: f64 = 0.02;
const MIN_RISE: f64 = 10.0;
/// A sweep that is played again has at least this share of the energy.
const REPEAT_SHARE: f64 = 5e-4;
/// A harmonic's peak is under this share of the response's.
const LOUDEST_HARMONIC: f64 = 0.4;
/// An edge stands this far over the RMS before it.
const EDGE_CREST: f64 = 7.0;
/// The faintest edges that count, as shares of the peak: after the harmonics, and among them.
const NEAR_SHARE: f64 = 0.03;
const FAR_SHARE: f64 = 0.1;
const HARMONIC_SLACK_S: f64 = 0.002;
const HIGHEST_HARMONIC: u32 = 30;

/// The peak of the first arrival, unless there is only noise.
pub fn first_arrival(response: &[f64]) -> Option<usize> {
    first_peak(response).filter(|_| has_crest(response))
}

pub(super) fn first_peak(response: &[f64]) -> Option<usize> {
    let peak = spectrum::peak(response);
    let rise =
        response.iter().position(|sample| peak > 1e-6 && sample.abs() >= ARRIVAL_SHARE * peak)?;
    let climb =
        response[rise..].windows(2).take_while(|pair| pair[1].abs() > pair[0].abs()).count();
    Some(rise + climb)
}

fn has_crest(response: &[f64]) -> bool {
    let peak = spectrum::peak(response);
    let quiet = response.iter().filter(|sample| MIN_CREST * sample.abs() < peak).count();
    quiet as f64 > MAX_SAMPLES * response.len() as f64
}

/// Places in a deconvolved take.
#[derive(Clone, Copy, Debug)]
pub(super) struct SweepArrival {
    pub onset: usize,
    /// Where the response comes again, because the sweep was played again.
    pub repeat: Option<usize>,
}

/// `zero` stands for the take's first frame. An arrival within `longest_echo` of another is no repeat.
pub(super) fn find(
    divided: &[f64],
    zero: usize,
    longest_echo: usize,
    excitation: &PlayedSignal,
    rate_hz: f64,
) -> Option<SweepArrival> {
    let (energy, window) = (RunningEnergy::new(divided), (RISE_S * rate_hz) as usize);
    let rise = |frame: usize| energy.after(frame, window) - energy.before(frame, window);
    let steepest_in = |frames: std::ops::Range<usize>| {
        frames.rev().max_by(|&one, &other| rise(one).total_cmp(&rise(other)))
    };
    let steepest = steepest_in(0..divided.len())?;
    let is_step = energy.after(steepest, window) > MIN_RISE * energy.before(steepest, window);
    if spectrum::peak(divided) <= 1e-6 || !(is_step || has_crest(divided)) {
        return None;
    }

    // Of several playings, the first that the take holds from its start.
    let (length, half) = (excitation.duration() as usize, 0.5 * rise(steepest));
    let like_steepest = |frames: std::ops::Range<usize>| {
        let first = frames.into_iter().find(|&frame| rise(frame) > half)?;
        steepest_in(first..divided.len().min(first + 2 * window))
    };
    let main = like_steepest(zero.saturating_sub(window)..steepest.saturating_sub(length))
        .unwrap_or(steepest);
    let is_repeat = |&frame: &usize| {
        rise(frame) > REPEAT_SHARE * rise(main)
            && energy.after(frame, window) > MIN_RISE * energy.before(frame, window)
    };
    // A repeat's harmonics come before it, so it is the steepest within a sweep's length.
    let repeat = (main.saturating_add(length.max(longest_echo).max(window))..divided.len())
        .find(is_repeat)
        .and_then(|first| steepest_in(first..divided.len().min(first + length / 2 + window)));

    let cluster = &divided[main..divided.len().min(main + window)];
    let peak = spectrum::peak(cluster);
    let top = main + cluster.iter().position(|sample| sample.abs() == peak)?;
    let first_edge = |frames: std::ops::Range<usize>, share: f64| {
        // The slack keeps an edge's own pre-ring out of what it is held against.
        let background = |frame: usize| energy.before(frame.saturating_sub(window / 4), window);
        frames.into_iter().find(|&frame| {
            let power = divided[frame].powi(2);
            power >= (share * peak).powi(2)
                && power * window as f64 >= EDGE_CREST.powi(2) * background(frame)
        })
    };
    let near = top.saturating_sub(excitation.clear_frames(rate_hz));
    let onset = first_edge(near..top + 1, NEAR_SHARE).unwrap_or(main);
    let is_harmonic = |edge: &usize| {
        let mut leads = (2..=HIGHEST_HARMONIC).filter_map(|order| excitation.harmonic_lead(order));
        let slack = HARMONIC_SLACK_S * rate_hz;
        let height = spectrum::peak(&divided[*edge..divided.len().min(edge + slack as usize + 1)]);
        height < LOUDEST_HARMONIC * peak
            && leads.any(|lead| {
                [onset, top]
                    .iter()
                    .any(|&place| (*edge as f64 + lead - place as f64).abs() <= slack)
            })
    };
    let earlier = first_edge(top.saturating_sub(length)..near, FAR_SHARE);
    Some(SweepArrival { onset: earlier.filter(|edge| !is_harmonic(edge)).unwrap_or(onset), repeat })
}

/// The order and level of the second and third harmonic, as far as they stand over the noise.
pub(super) fn harmonics_db(
    divided: &[f64],
    onset: usize,
    excitation: &PlayedSignal,
    rate_hz: f64,
) -> Vec<(u32, f64)> {
    let (energy, slack) = (RunningEnergy::new(divided), HARMONIC_SLACK_S * rate_hz);
    let level = |order: u32| {
        let lead = excitation.harmonic_lead(order)?;
        let window = (0.2 * excitation.harmonic_lead(2)?).min(RISE_S * rate_hz) as usize;
        let start = onset.checked_sub((lead + slack) as usize)?;
        let (own, before) = (energy.after(start, window), energy.before(start, window));
        let share = (own - before) / energy.after(onset.saturating_sub(slack as usize), window);
        (own > 4.0 * before && share > 1e-6).then(|| (order, power_db(share)))
    };
    [2, 3].into_iter().filter_map(level).collect()
}
