//! Estimates the clock drift between the recorder and the player.
//!
//! A take that is longer by a share δ gives the response an extra phase of −2π f δ τ(f), where τ is
//! the time at which f is played. The δ that makes the direct sound sharpest is near the drift, but
//! a loudspeaker smears that sound too. So the rest is read off the phase that its magnitude does
//! not explain.

mod excess_phase;

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use super::excitation::PlayedSignal;
use crate::spectrum::{self, Complex, Powers};
use crate::statistics::smooth_rise;

/// A little more than the 1000 ppm between film and video.
const LARGEST: f64 = 1.2e-3;
const TOP_HZ: f64 = 18_000.0;
/// The top of the band that is used over its bottom.
const BAND_RATIO: f64 = 18.0;
/// The stretch that is searched, around the onset.
const BEFORE_S: f64 = 0.006;
const AFTER_S: f64 = 0.012;
/// Whitening raises nothing by more than this in power.
const DEEPEST_DIP: f64 = 1e-3;
/// What may be left of a loudspeaker's own delay, in periods of the band's top for each factor of e
/// in frequency: at the least, and for each radian of phase that is not explained.
const DOUBT: (f64, f64) = (0.07, 7.0);
const MAX_MISFIT: f64 = 0.4;
/// A loudspeaker's own smear may offset a small drift's, by this much of the peak.
const SLACK: f64 = 0.8;

/// In fractions of the time. One over 0 makes the sweep last longer in the take, so the recorder's
/// clock is the faster.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Drift {
    Found {
        share: f64,
        uncertainty: f64,
    },
    /// Less than this.
    Under(f64),
    /// No direct sound is clear enough to tell by.
    Unknown,
}

/// The take holds the sweep over `held`.
pub(super) fn find(
    divided: &[f64],
    onset: usize,
    excitation: &PlayedSignal,
    held: &Range<f64>,
    rate_hz: f64,
) -> Drift {
    let top = (0.8 * held.end).min((TOP_HZ / rate_hz).max(2.0 * BAND_RATIO * held.start));
    let band = (top / BAND_RATIO).max(1.5 * held.start)..top;
    if top < 4.0 * band.start || !excitation.is_rising_sweep() {
        return Drift::Unknown;
    }
    let phase = |cycles: f64| TAU * cycles * (excitation.time(cycles) - excitation.time(top));
    let smear = LARGEST * (excitation.time(top) - excitation.time(band.start));
    let margins =
        [BEFORE_S, AFTER_S].map(|seconds| (smear + (seconds * rate_hz).max(60.0 / top)) as usize);
    let (start, end) = (onset.saturating_sub(margins[0]), divided.len().min(onset + margins[1]));
    let fade = |n: usize| smooth_rise((n - start).min(end - n) as f64 / (0.002 * rate_hz));
    let stretch: Vec<f64> = (start..end).map(|n| divided[n] * fade(n)).collect();

    // One step smears the direct sound by about a third of a radian.
    let frames_per_neper =
        (excitation.time(top) - excitation.time(top / std::f64::consts::E)).max(1.0);
    let step = (0.33 / (top * frames_per_neper)).min(LARGEST);
    let direct = DirectSound::new(&stretch, &band, &phase);
    let (rough, peak) = direct.sharpest(step);
    let sharp = direct.without(&direct.bins, rough);
    let fit = excess_phase::fit(&sharp, peak, &band, held.end, rate_hz, step, &phase);
    let Some(fit) = fit.filter(|fit| fit.misfit < MAX_MISFIT) else { return Drift::Unknown };
    let (share, uncertainty) =
        (rough + fit.drift, (DOUBT.0 + DOUBT.1 * fit.misfit) / (top * frames_per_neper));
    if share.abs() <= uncertainty {
        Drift::Under(share.abs() + uncertainty)
    } else if direct.confirms(share) {
        Drift::Found { share, uncertainty }
    } else {
        Drift::Unknown
    }
}

/// The stretch around the direct sound, as spectra.
struct DirectSound {
    bins: Vec<Complex>,
    /// Whitened within the band, and a pulse with that magnitude.
    white: Vec<Complex>,
    ideal: Vec<Complex>,
    /// What a drift of 1 takes from each bin's phase.
    phases: Vec<f64>,
}

impl DirectSound {
    fn new(stretch: &[f64], band: &Range<f64>, phase: &dyn Fn(f64) -> f64) -> Self {
        let size = (2 * stretch.len()).next_power_of_two().max(64);
        let cycles: Vec<f64> = (0..=size / 2).map(|bin| bin as f64 / size as f64).collect();
        let (bins, powers) = (spectrum::forward(stretch, size), Powers::new(stretch, size));
        let smoothed: Vec<f64> =
            cycles.iter().map(|at| powers.around(at.clamp(band.start, band.end), 0.5)).collect();
        let least = (DEEPEST_DIP * spectrum::peak(&smoothed)).max(f64::MIN_POSITIVE);
        let inside = |at: f64| {
            smooth_rise(2.0 * at / band.start - 1.0) * smooth_rise(10.0 * (1.0 - at / band.end))
        };
        let white = bins.iter().zip(&cycles).zip(&smoothed);
        let white: Vec<Complex> =
            white.map(|((bin, &at), power)| bin * inside(at) / power.max(least).sqrt()).collect();
        let centred = white
            .iter()
            .zip(0..)
            .map(|(bin, index)| Complex::from_polar(bin.norm(), PI * f64::from(index)));
        Self {
            bins,
            ideal: centred.collect(),
            white,
            phases: cycles.iter().map(|&at| phase(at)).collect(),
        }
    }

    fn without(&self, bins: &[Complex], drift: f64) -> Vec<f64> {
        spectrum::inverse(
            bins.iter().zip(&self.phases).map(|(bin, by)| bin * Complex::cis(drift * by)).collect(),
        )
    }

    /// The place and the height of the envelope's peak, with `drift` taken out.
    fn peak(&self, bins: &[Complex], drift: f64) -> (usize, f64) {
        let envelope = spectrum::envelope(&self.without(bins, drift)).into_iter().enumerate();
        envelope.max_by(|one, other| one.1.total_cmp(&other.1)).unwrap_or_default()
    }

    /// The drift at which the peak is highest, and its place.
    fn sharpest(&self, step: f64) -> (f64, usize) {
        let steps = (LARGEST / step) as i32;
        let trials = (-steps..=steps)
            .map(|count| f64::from(count) * step)
            .map(|drift| (drift, self.peak(&self.white, drift)));
        trials
            .max_by(|one, other| one.1.1.total_cmp(&other.1.1))
            .map_or((0.0, 0), |(drift, peak)| (drift, peak.0))
    }

    /// Whether taking `drift` out raises the peak by half of the decibels that it would a pulse's.
    fn confirms(&self, drift: f64) -> bool {
        let gain = self.peak(&self.white, drift).1 / self.peak(&self.white, 0.0).1;
        gain > SLACK * (self.peak(&self.ideal, 0.0).1 / self.peak(&self.ideal, drift).1).sqrt()
    }
}
