//! Ringing, or colouration: how much more tonal a tail is than noise.
//!
//! The power in a bin of noise has an exponential distribution, whose second moment is twice the
//! square of its mean. Resonances that stand apart raise that moment.

use std::f64::consts::LN_10;

use super::{Band, Figures, Impulse, MeasureError};
use crate::statistics::{mean, smooth_rise};
use crate::{iir, spectrum};

/// The octaves that the figure is averaged over.
pub(super) const RINGING_OCTAVES_HZ: [f64; 5] = [250.0, 500.0, 1000.0, 2000.0, 4000.0];
const EARLY_S: f64 = 0.1;
/// As shares of the decay time: the wait after the early part, and the stretch that is looked at.
const WAIT: f64 = 1.0 / 12.0;
const STRETCH: f64 = 0.5;
/// A response that ends within the stretch must have this share of it.
const MIN_SHARE: f64 = 0.5;
const TAPER: f64 = 0.125;
/// The width of the running mean, over the band's centre.
const SMOOTHING: f64 = 0.23;
/// With fewer bins in the octave, the lowpass's own delay would move the figure.
const MIN_DECIMATED_BINS: f64 = 50.0;

impl Impulse<'_> {
    /// In the octave that has these figures.
    pub fn ringing_in(&self, octave: &Figures) -> Result<f64, MeasureError> {
        self.ringing(octave.band.ok_or(MeasureError::NoDecay)?, octave.decay_time_s()?)
    }

    /// In one octave that has this decay time. Decaying noise gives 1.
    pub fn ringing(&self, band: Band, decay_s: f64) -> Result<f64, MeasureError> {
        let highest_hz = band.high_hz + SMOOTHING * band.nominal_hz / 2.0;
        let tail = self.tail(decay_s)?;
        let (tail, step) = match tail.len() as f64 * band.width_hz() / self.rate_hz {
            ..MIN_DECIMATED_BINS => (tail.to_vec(), 1),
            _ => iir::decimated(tail, highest_hz / self.rate_hz),
        };
        let rate_hz = self.rate_hz / step as f64;
        let tail = levelled(tail, decay_s * rate_hz);
        // With half of it padding, the moments do not depend on where the bins fall.
        let size = spectrum::fast_size(2 * tail.len());
        let powers: Vec<f64> =
            spectrum::forward(&tail, size).iter().map(spectrum::Complex::norm_sqr).collect();
        let bin = |hertz: f64| ((hertz / rate_hz * size as f64).round() as usize).min(size / 2);
        let reach = bin(SMOOTHING * band.nominal_hz / 2.0);
        // Sums start near the band, so that a far louder one does not swamp their digits.
        let first = bin(band.low_hz).saturating_sub(reach);
        let mut sums = vec![0.0];
        for power in &powers[first..=(bin(band.high_hz) + reach).min(size / 2)] {
            sums.push(sums[sums.len() - 1] + power);
        }
        let flattened = |centre: usize| {
            let (from, to) = (centre.saturating_sub(reach), (centre + reach).min(size / 2) + 1);
            powers[centre] * (to - from) as f64 / (sums[to - first] - sums[from - first])
        };
        let flat: Vec<f64> = (bin(band.low_hz)..=bin(band.high_hz)).map(flattened).collect();
        let figure = spectrum::energy(&flat) / flat.len() as f64 / (2.0 * mean(&flat).powi(2));
        if figure.is_finite() { Ok(figure) } else { Err(MeasureError::NothingLate) }
    }

    fn tail(&self, decay_s: f64) -> Result<&[f64], MeasureError> {
        let wanted = self.frames(STRETCH * decay_s);
        let rest = self.samples.get(self.frames(EARLY_S + WAIT * decay_s)..).unwrap_or_default();
        let tail = &rest[..wanted.min(rest.len())];
        if tail.is_empty() || (tail.len() as f64) < MIN_SHARE * wanted as f64 {
            return Err(MeasureError::NothingLate);
        }
        Ok(tail)
    }
}

/// With its decay undone, and its ends tapered.
fn levelled(mut tail: Vec<f64>, decay_frames: f64) -> Vec<f64> {
    let (length, growth) = (tail.len(), (3.0 * LN_10 / decay_frames).exp());
    let mut gain = 1.0;
    for sample in &mut tail {
        *sample *= gain;
        gain *= growth;
    }
    let taper = TAPER * length as f64;
    for frame in 0..taper.round() as usize {
        let weight = smooth_rise((frame as f64 + 0.5) / taper);
        tail[frame] *= weight;
        tail[length - 1 - frame] *= weight;
    }
    tail
}
