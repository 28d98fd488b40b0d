//! Fits the excess phase of a direct sound as a delay, a clock drift and a loudspeaker's crossover.
//!
//! The minimum phase that goes with its magnitude takes out a loudspeaker's slopes, and also the
//! reflections that come with it, as long as those are the weaker.

use std::f64::consts::{PI, SQRT_2, TAU};
use std::ops::Range;

use crate::least_squares::solve_linear;
use crate::spectrum::{self, Complex, Powers};
use crate::statistics::smooth_rise;
use crate::{matrix, minimum_phase};

/// The window around the peak, in periods of the band's top.
const BEFORE: f64 = 27.0;
const AFTER: f64 = 11.0;
/// Shares of the largest magnitude: the least that gives a minimum phase, and the least that is fitted.
const FLOOR: f64 = 1e-3;
const MIN_FITTED: f64 = 0.03;
const CROSSOVERS_HZ: [f64; 9] = [700., 1000., 1400., 1700., 2000., 2400., 2800., 4000., 5600.];
/// Each assumption must lower the misfit by this factor.
const PRICE: f64 = 1.2;
/// The rough drift is wrong by so many steps at most.
const STEPS: i32 = 7;
const OVERSAMPLING: usize = 4;

#[derive(Clone, Copy)]
pub struct PhaseFit {
    pub drift: f64,
    /// The RMS of the phase that is left, in radians.
    pub misfit: f64,
}

struct FittedBin {
    bin: usize,
    cycles: f64,
    weight: f64,
    /// What a drift of 1 takes from its phase.
    turn: f64,
}

/// Of the pulse at `peak` in `samples`, which are periodic and hold frequencies up to `highest`.
pub fn fit(
    samples: &[f64],
    peak: usize,
    band: &Range<f64>,
    highest: f64,
    rate_hz: f64,
    step: f64,
    turn: &dyn Fn(f64) -> f64,
) -> Option<PhaseFit> {
    let (before, after) = ((BEFORE / band.end) as usize, (AFTER / band.end) as usize);
    let windowed = (0..before + after).map(|n| {
        let gain = smooth_rise(2.0 * n as f64 / before as f64)
            * smooth_rise(1.4 * (before + after - n) as f64 / after as f64);
        gain * samples[(peak + n + samples.len() - before % samples.len()) % samples.len()]
    });
    let size = (4 * (before + after)).next_power_of_two();
    let (bins, cycles) = (spectrum::forward(&windowed.collect::<Vec<_>>(), size), |bin: usize| {
        bin as f64 / size as f64
    });
    let last = (0.95 * highest * size as f64) as usize;
    let gains: Vec<f64> = (0..bins.len()).map(|bin| bins[bin.min(last)].norm()).collect();
    let largest = Some(spectrum::peak(&gains)).filter(|&largest| largest > 0.0)?;
    let floored: Vec<f64> = gains.iter().map(|gain| gain.max(FLOOR * largest)).collect();
    let causal = spectrum::forward(&minimum_phase::from_magnitudes(&floored, size), size);

    let powers = Powers::of_bins(gains.iter().map(|gain| gain * gain).collect());
    let point = |bin: usize| FittedBin {
        bin,
        cycles: cycles(bin),
        weight: (gains[bin].powi(2) / powers.around(cycles(bin), 1.0)).min(1.0),
        turn: turn(cycles(bin)),
    };
    let is_fitted = |&bin: &usize| band.contains(&cycles(bin)) && gains[bin] > MIN_FITTED * largest;
    let points: Vec<FittedBin> = (0..bins.len()).filter(is_fitted).map(point).collect();
    if points.last()?.cycles < 2.5 * points[0].cycles {
        return None;
    }

    // A crossover of Linkwitz and Riley is an allpass, of first or second order.
    let crossovers =
        CROSSOVERS_HZ.into_iter().flat_map(|hertz| [Some((hertz, 1)), Some((hertz, 2))]);
    let mut fits = Vec::new();
    for (is_causal, crossover) in
        [None].into_iter().chain(crossovers).flat_map(|one| [(true, one), (false, one)])
    {
        let excess = |point: &FittedBin| {
            let own = if is_causal { causal[point.bin].arg() } else { 0.0 };
            let allpass = crossover
                .map_or(0.0, |(hertz, order)| allpass_phase(point.cycles * rate_hz / hertz, order));
            bins[point.bin].arg() - own - allpass
        };
        let (rough, phases) = lined_up(&points, points.iter().map(excess).collect(), size, step);
        for slopes in 0..=2 {
            let fit = refined(&points, phases.clone(), slopes, band.end);
            let assumptions =
                i32::from(!is_causal) + 2 * i32::from(crossover.is_some()) + slopes as i32;
            fits.push((
                fit.misfit * PRICE.powi(assumptions),
                PhaseFit { drift: rough + fit.drift, ..fit },
            ));
        }
    }
    fits.into_iter().min_by(|one, other| one.0.total_cmp(&other.0)).map(|best| best.1)
}

fn allpass_phase(ratio: f64, order: u8) -> f64 {
    -2.0 * if order == 1 { ratio.atan() } else { (SQRT_2 * ratio).atan2(1.0 - ratio * ratio) }
}

/// The drift, on a grid, that with some delay and sign brings `phases` nearest to 0; and what is left.
fn lined_up(points: &[FittedBin], phases: Vec<f64>, size: usize, step: f64) -> (f64, Vec<f64>) {
    let trials = (-STEPS..=STEPS).map(|count| f64::from(count) * step).flat_map(|drift| {
        let mut bins = vec![Complex::ZERO; OVERSAMPLING * size / 2 + 1];
        for (point, phase) in points.iter().zip(&phases) {
            bins[point.bin] = Complex::from_polar(point.weight, phase + drift * point.turn);
        }
        let pulse = spectrum::inverse(bins).into_iter().enumerate();
        pulse
            .max_by(|one, other| one.1.abs().total_cmp(&other.1.abs()))
            .map(|(place, height)| (drift, place, height))
    });
    let (drift, place, height) =
        trials.max_by(|one, other| one.2.abs().total_cmp(&other.2.abs())).unwrap_or_default();
    let (delay, sign) = (place as f64 / OVERSAMPLING as f64, if height < 0.0 { PI } else { 0.0 });
    let left = |(point, phase): (&FittedBin, f64)| {
        phase + drift * point.turn + TAU * point.cycles * delay + sign
    };
    (drift, points.iter().zip(phases).map(left).collect())
}

/// By least squares. With `slopes` of 1 it allows for a fall above the band, and with 2 also below.
fn refined(points: &[FittedBin], mut phases: Vec<f64>, slopes: usize, top: f64) -> PhaseFit {
    let scale = points.iter().fold(f64::MIN_POSITIVE, |most, point| most.max(point.turn.abs()));
    let terms = |point: &FittedBin| {
        let place = point.cycles / top;
        [point.turn / scale, place, place.powi(3), 0.1 / place][..2 + slopes].to_vec()
    };
    let weighted =
        |point: &FittedBin| terms(point).iter().map(|term| term * point.weight.sqrt()).collect();
    let design = matrix::from_rows(&points.iter().map(weighted).collect::<Vec<_>>());
    let mut drift = 0.0;
    for _ in 0..6 {
        let errors: Vec<f64> = points
            .iter()
            .zip(&phases)
            .map(|(point, phase)| -phase.sin() * point.weight.sqrt())
            .collect();
        let change = solve_linear(&design, &errors, 1e-9);
        points
            .iter()
            .zip(&mut phases)
            .for_each(|(point, phase)| *phase += matrix::dot(&terms(point), &change));
        drift += change[0] / scale;
    }
    let squares: f64 = points
        .iter()
        .zip(&phases)
        .map(|(point, phase)| point.weight * 2.0 * (1.0 - phase.cos()))
        .sum();
    let weights: f64 = points.iter().map(|point| point.weight).sum();
    PhaseFit { drift, misfit: (squares / weights).sqrt().max(1e-3) }
}
