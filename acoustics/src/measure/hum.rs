//! Finds the hum of the mains: lines at its harmonics that, unlike a room's, do not decay.

use crate::iir;
use crate::spectrum::{self, Complex};
use crate::statistics::{mean, smooth_rise};

const MAINS_HZ: [f64; 2] = [50.0, 60.0];
/// The grid strays from its frequency, and so does a recorder's clock.
const STRAYS: [f64; 9] = [0.0, -1e-3, 1e-3, -2e-3, 2e-3, -3e-3, 3e-3, -4e-3, 4e-3];
const HARMONICS: usize = 40;
const WINDOW_S: (f64, f64) = (0.12, 0.3);
const MAX_WINDOWS: usize = 60;
/// A line stands this far over the spectrum on both sides. Its power keeps within this ratio, or
/// changes more slowly than any room decays.
const MIN_PROMINENCE: f64 = 16.0;
const STEADY_RATIO: f64 = 1.4;
const STEADY_DB_PER_S: f64 = 3.5;
/// Lines that are louder than this share of the loudest stretch are the response itself.
const LOUDEST_SHARE: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hum {
    /// 50 or 60.
    pub mains_hz: f64,
    fundamental_hz: f64,
}

impl Hum {
    pub fn find(samples: &[f64], rate_hz: f64) -> Option<Self> {
        let seconds = (samples.len() as f64 / rate_hz / 6.0).clamp(WINDOW_S.0, WINDOW_S.1);
        let frames = ((seconds * rate_hz) as usize).max(1);
        let samples = &samples[..samples.len().min(MAX_WINDOWS * frames)];
        let loudest =
            samples.chunks_exact(frames).map(spectrum::energy).fold(0.0, f64::max) / frames as f64;
        let (low, step) = iir::decimated(samples, (HARMONICS + 1) as f64 * MAINS_HZ[1] / rate_hz);
        let (length, rate_hz) = (frames / step, rate_hz / step as f64);
        let size = spectrum::fast_size(4 * length);
        let hann = spectrum::hann(length);
        let spectrum = |window: usize| -> Vec<f64> {
            let stretch = low[window * frames / step..].iter().zip(&hann);
            let bins =
                spectrum::forward(&stretch.map(|(x, weight)| x * weight).collect::<Vec<_>>(), size);
            // Scaled so that a line's height is its mean power.
            let scale = 8.0 / (length * length) as f64;
            bins.iter().map(|bin| scale * bin.norm_sqr()).collect()
        };
        let spectra: Vec<Vec<f64>> = (0..samples.len() / frames).map(spectrum).collect();

        let candidates = MAINS_HZ.into_iter().flat_map(|mains_hz| {
            STRAYS.map(|stray| Self { mains_hz, fundamental_hz: mains_hz * (1.0 + stray) })
        });
        let scored = candidates.filter_map(|hum| {
            let power = hum.steady_power(&spectra, size as f64 / rate_hz, seconds)?;
            (power < LOUDEST_SHARE * loudest && power > 1e-14 * loudest).then_some((hum, power))
        });
        scored.rev().max_by(|one, other| one.1.total_cmp(&other.1)).map(|best| best.0)
    }

    /// The power of the lines that hold still together: three through three spectra, or one of the
    /// lowest through four.
    fn steady_power(self, spectra: &[Vec<f64>], bins_per_hz: f64, window_s: f64) -> Option<f64> {
        let steady = |harmonic: usize, run: &[Vec<f64>]| {
            let line = |powers: &Vec<f64>| {
                let at = |offset: f64| {
                    let hertz = (harmonic as f64 + offset) * self.fundamental_hz;
                    powers.get((hertz * bins_per_hz + 0.5) as usize).copied()
                };
                let side =
                    |sign: f64| Some(mean(&[at(sign * 0.35)?, at(sign * 0.42)?, at(sign * 0.5)?]));
                let (own, beside) = (at(0.0)?, side(-1.0)?.max(side(1.0)?));
                (own > MIN_PROMINENCE * beside).then_some(own)
            };
            let widen = |(lowest, highest): (f64, f64), powers| {
                line(powers).map(|power| (lowest.min(power), highest.max(power)))
            };
            let (lowest, highest) = run.iter().try_fold((f64::INFINITY, 0.0), widen)?;
            let slow = 10f64.powf(STEADY_DB_PER_S * window_s * (run.len() - 1) as f64 / 10.0);
            (highest < STEADY_RATIO.max(slow) * lowest).then_some(lowest)
        };
        let together = |windows: usize, harmonics: usize, least: usize| {
            spectra.windows(windows).filter_map(move |run| {
                let lines: Vec<f64> =
                    (1..=harmonics).filter_map(|line| steady(line, run)).collect();
                (lines.len() >= least).then(|| lines.iter().sum::<f64>())
            })
        };
        together(3, HARMONICS, 3).chain(together(4, 3, 1)).reduce(f64::max)
    }

    /// `samples` with a narrow notch at each harmonic.
    pub(super) fn removed_from(self, samples: &[f64], rate_hz: f64) -> Vec<f64> {
        let size = spectrum::fast_size(samples.len() + rate_hz as usize);
        let notched = |(bin, value): (usize, Complex)| {
            let place = bin as f64 * rate_hz / size as f64 / self.fundamental_hz;
            let half_width = (0.05 + 1e-3 * place).min(0.15);
            value * smooth_rise((place - place.round()).abs() / half_width - 1.0)
        };
        let bins = spectrum::forward(samples, size).into_iter().enumerate().map(notched);
        let mut quiet = spectrum::inverse(bins.collect());
        quiet.truncate(samples.len());
        quiet
    }

    /// Whether a repetition time is that of the hum, or of its rectified buzz.
    pub(super) fn repeats_every(self, seconds: f64) -> bool {
        [0.5, 1.0]
            .iter()
            .any(|periods| (seconds * self.fundamental_hz / periods - 1.0).abs() < 0.015)
    }
}
