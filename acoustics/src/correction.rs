//! Filters that flatten a loudspeaker, a microphone or a dummy head.

use crate::minimum_phase;
use crate::spectrum::{self, Powers};
use crate::statistics::mean;

const SEMITONE: f64 = 1.0 / 12.0;
/// A sixth of an octave.
const SIXTH_RATIO: f64 = 1.1225;
const MAKEUP_ROUNDS: usize = 3;

/// Frequencies are in cycles per sample.
#[derive(Clone, Copy, Debug)]
pub struct Correction {
    pub taps: usize,
    pub low: f64,
    pub high: f64,
    pub most_boost: f64,
}

impl Correction {
    /// A minimum-phase filter for each channel, which brings it to the mean level of them all.
    ///
    /// The power is smoothed before it is inverted, not after: the inverse of a narrow notch would
    /// otherwise be spread into a boost of its whole semitone.
    pub fn filters(&self, channels: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let spectra: Vec<Powers> = channels
            .iter()
            .map(|channel| {
                Powers::new(channel, (2 * channel.len()).next_power_of_two().max(1 << 16))
            })
            .collect();
        let places =
            (0..=100).map(|step| self.low * (self.high / self.low).powf(f64::from(step) / 100.0));
        let levels = spectra.iter().flat_map(|powers| {
            places.clone().map(|cycles| powers.around(cycles, 1.0 / 3.0).max(1e-30).ln())
        });
        let usual = mean(&levels.collect::<Vec<_>>()).exp();
        // Tikhonov's |H| / (|H|² + β) is at most 1 / (2√β). If that were the limit, it would fall short
        // of the inverse long before; so β is smaller, and the boost is clipped.
        let beta = (8.0 * self.most_boost).powi(-2);
        let design = |powers: &Powers| {
            let size = minimum_phase::transform_size(self.taps);
            let places = || (0..=size / 2).map(|bin| bin as f64 / size as f64);
            // The third octaves at the band's two ends are corrected whole.
            let within = |cycles: f64| {
                cycles.clamp(self.low / SIXTH_RATIO, self.high * SIXTH_RATIO).min(0.5)
            };
            let had: Vec<f64> =
                places().map(|cycles| powers.around(within(cycles), SEMITONE) / usual).collect();
            let clipped = |gain: f64| gain.clamp(1e-6, 0.95 * self.most_boost);
            let mut gains: Vec<f64> =
                had.iter().map(|power| clipped(power.sqrt() / (power + beta))).collect();
            // What a notch lacks beyond the limit, its neighbours make up.
            for _ in 0..MAKEUP_ROUNDS {
                let got = Powers::of_bins(
                    had.iter().zip(&gains).map(|(power, gain)| power * gain * gain).collect(),
                );
                for (gain, cycles) in gains.iter_mut().zip(places()) {
                    *gain = clipped(*gain / got.around(cycles, 1.0 / 3.0).clamp(0.7, 1.0).sqrt());
                }
            }
            // The correction lets go over an octave beyond its band.
            let let_go = |(gain, cycles): (&f64, f64)| {
                gain.powf((1.0 - (cycles / within(cycles)).log2().abs()).max(0.0))
            };
            let taps = minimum_phase::from_magnitudes(
                &gains.iter().zip(places()).map(let_go).collect::<Vec<_>>(),
                self.taps,
            );
            let highest = spectrum::forward(&taps, 32 * self.taps.next_power_of_two())
                .iter()
                .map(|bin| bin.norm())
                .fold(0.0, f64::max);
            taps.iter().map(|tap| tap * (0.999 * self.most_boost / highest).min(1.0)).collect()
        };
        spectra.iter().map(design).collect()
    }
}

/// The minimum-phase response with the mean power of `responses`.
pub fn diffuse_field(responses: &[Vec<f64>]) -> Vec<f64> {
    let taps = responses.iter().map(Vec::len).max().unwrap_or(1).max(512);
    let size = minimum_phase::transform_size(taps);
    let mut powers = vec![0.0; size / 2 + 1];
    for response in responses {
        powers
            .iter_mut()
            .zip(spectrum::forward(response, size))
            .for_each(|(sum, bin)| *sum += bin.norm_sqr() / responses.len() as f64);
    }
    minimum_phase::from_magnitudes(&powers.into_iter().map(f64::sqrt).collect::<Vec<_>>(), taps)
}
