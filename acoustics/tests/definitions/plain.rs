//! Each figure by its definition, on a response that has no noise. Only the filters are Velour's.

use std::f64::consts::TAU;

use velour_acoustics::measure::{Band, Resolution};
use velour_acoustics::spectrum::{forward, inverse};

use crate::shapes::{RATE, frames};

/// The silence on each side, in which a filter rings out.
const MARGIN: usize = 4000;

/// EDT, T20, T30, C50, C80, D50, Ts and the level.
pub fn of_band(response: &[f64], onset: usize, band: Option<Band>) -> [f64; 8] {
    let causal = powers(response, band);
    let curve_db = decay_curve_db(&causal[MARGIN + onset..]);
    let [edt, t20, t30] = [(0.0, -10.0), (-5.0, -25.0), (-5.0, -35.0)]
        .map(|(top_db, bottom_db)| decay_time_s(&curve_db, top_db, bottom_db));

    let timely = powers_with_no_delay(&response[onset..], band);
    let [before_50, before_80] = [0.05, 0.08].map(|time| sum(&timely[..MARGIN + frames(time)]));
    let clarity = |early_s: f64, early: f64| db(early / sum(&timely[MARGIN + frames(early_s)..]));
    let moment: f64 = timely.iter().enumerate().map(|(frame, power)| frame as f64 * power).sum();
    let centre_s = (moment / sum(&timely) - MARGIN as f64) / RATE;
    let level_db = db(sum(&causal) / sum(&powers(&[1.0], band)));
    let (c50, c80) = (clarity(0.05, before_50), clarity(0.08, before_80));
    [edt, t20, t30, c50, c80, before_50 / sum(&timely), centre_s, level_db]
}

/// Of several pulses of one size, the noise that is `given` with them decides which is the highest.
pub fn drr_db(response: &[f64], given: &[f64], onset: usize) -> f64 {
    let near = frames(0.0025);
    let [powers, noisy] =
        [response, given].map(|it| powers(it, None).split_off(MARGIN + onset - near));
    let top = (near..=2 * near).rev().max_by(|&one, &other| noisy[one].total_cmp(&noisy[other]));
    let (from, to) = (top.unwrap() - near, top.unwrap() + near + 1);
    db(sum(&powers[from..to]) / sum(&powers[to..]))
}

/// IEC 60268-16, for a male voice.
pub fn sti(response: &[f64]) -> f64 {
    let of_octave = |octave: i32| {
        let powers = powers(response, Some(Resolution::Octave.at(125.0 * 2f64.powi(octave))));
        let milliseconds: Vec<f64> = powers.chunks(frames(0.001)).map(sum).collect();
        let index = |third: i32| {
            let step = TAU * 10f64.powf(f64::from(third) / 10.0) / 1e3;
            let part = |wave: fn(f64) -> f64| -> f64 {
                milliseconds.iter().zip(0..).map(|(x, n)| x * wave(step * f64::from(n))).sum()
            };
            let depth = (part(f64::cos).hypot(part(f64::sin)) / sum(&powers)).min(0.9999);
            (db(depth / (1.0 - depth)).clamp(-15.0, 15.0) + 15.0) / 30.0
        };
        (-2..12).map(index).sum::<f64>() / 14.0
    };
    let indices: Vec<f64> = (0..7).map(of_octave).collect();
    let alpha = [0.085, 0.127, 0.230, 0.233, 0.309, 0.224, 0.173];
    let beta = [0.085, 0.078, 0.065, 0.011, 0.047, 0.095];
    (0..7).map(|k| alpha[k] * indices[k]).sum::<f64>()
        - (0..6).map(|k| beta[k] * (indices[k] * indices[k + 1]).sqrt()).sum::<f64>()
}

/// From 80 ms after the onset on.
pub fn late_correlation(channels: [&[f64]; 2], onset: usize) -> f64 {
    let [left, right] = channels.map(|channel| channel.get(onset + frames(0.08)..).unwrap_or(&[]));
    let dot = |one: &[f64], other: &[f64]| one.iter().zip(other).map(|(x, y)| x * y).sum::<f64>();
    let lagged = |lag: usize| dot(&left[lag..], right).abs().max(dot(left, &right[lag..]).abs());
    let largest = (0..=frames(0.001).min(left.len())).map(lagged).fold(0.0, f64::max);
    largest / (dot(left, left) * dot(right, right)).sqrt()
}

fn padded(response: &[f64]) -> Vec<f64> {
    [&[0.0; MARGIN], response, &[0.0; MARGIN]].concat()
}

fn powers(response: &[f64], band: Option<Band>) -> Vec<f64> {
    let samples = padded(response);
    band.map(|band| band.filter(&samples, RATE)).unwrap_or(samples).iter().map(|x| x * x).collect()
}

/// Through the magnitude of the band's filter.
fn powers_with_no_delay(response: &[f64], band: Option<Band>) -> Vec<f64> {
    let Some(band) = band else { return powers(response, None) };
    let size = (response.len() + 2 * MARGIN).next_power_of_two();
    let filter = forward(&band.filter(&padded(&[1.0]), RATE), size);
    let bins = forward(&padded(response), size).into_iter().zip(filter);
    let samples = inverse(bins.map(|(bin, gain)| bin * gain.norm_sqr().sqrt()).collect());
    samples.iter().map(|x| x * x).collect()
}

fn decay_curve_db(powers: &[f64]) -> Vec<f64> {
    let mut rest = powers.to_vec();
    (1..rest.len()).rev().for_each(|frame| rest[frame - 1] += rest[frame]);
    rest.iter().map(|energy| db(energy / rest[0])).collect()
}

fn decay_time_s(curve_db: &[f64], top_db: f64, bottom_db: f64) -> f64 {
    let [from, to] = [top_db, bottom_db].map(|end| curve_db.partition_point(|&level| level > end));
    let centred = |frame: usize| frame as f64 - (from + to) as f64 / 2.0 + 0.5;
    let product: f64 = (from..to).map(|frame| centred(frame) * curve_db[frame]).sum();
    let square: f64 = (from..to).map(|frame| centred(frame).powi(2)).sum();
    -60.0 * square / product / RATE
}

fn sum(values: &[f64]) -> f64 {
    values.iter().sum()
}

fn db(ratio: f64) -> f64 {
    10.0 * ratio.log10()
}
