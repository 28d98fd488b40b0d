//! Ringing, or colouration: how much more tonal a tail is than noise.
//!
//! The power in a bin of noise has an exponential distribution, whose second moment is twice the
//! square of its mean. Resonances that stand apart raise that moment.

use std::f64::consts::LN_10;
use std::ops::{Range, RangeInclusive};

use super::{Band, Figures, Impulse, MeasureError};
use crate::iir;
use crate::spectrum::{self, Complex};
use crate::statistics::{mean, smooth_rise};

/// The octaves that the figure is averaged over.
pub const RINGING_OCTAVES_HZ: [f64; 5] = [250.0, 500.0, 1000.0, 2000.0, 4000.0];
pub const EARLY_S: f64 = 0.1;
/// As shares of the decay time: the wait after the early part, and the stretch that is looked at.
pub const WAIT: f64 = 1.0 / 12.0;
pub const STRETCH: f64 = 0.5;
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
        let tail = self.tail(decay_s)?;
        let (tail, step) = match tail.len() as f64 * band.width_hz() / self.rate_hz {
            ..MIN_DECIMATED_BINS => (tail.to_vec(), 1),
            _ => iir::decimated(tail, highest_hz(band) / self.rate_hz),
        };
        let rate_hz = self.rate_hz / step as f64;
        let figure = Flattened::new(&levelled(tail, decay_s * rate_hz), band, rate_hz).figure();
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

/// The highest frequency that an octave's figure depends on.
pub fn highest_hz(band: Band) -> f64 {
    band.high_hz + SMOOTHING * band.nominal_hz / 2.0
}

/// The figure of a stretch of a tail, and its derivative by each sample.
pub fn with_gradient(
    tail: &[f64],
    band: Band,
    decay_s: f64,
    rate_hz: f64,
) -> Option<(f64, Vec<f64>)> {
    let window = levelled(vec![1.0; tail.len()], decay_s * rate_hz);
    let windowed = |samples: &[f64]| -> Vec<f64> {
        samples.iter().zip(&window).map(|(sample, weight)| sample * weight).collect()
    };
    let flattened = Flattened::new(&windowed(tail), band, rate_hz);
    let figure = flattened.figure();
    figure.is_finite().then(|| (figure, windowed(&flattened.gradient())))
}

/// The powers in an octave, each over the running mean around it.
struct Flattened {
    bins: Vec<Complex>,
    octave: RangeInclusive<usize>,
    /// Of the running mean, on each side.
    reach: usize,
    flat: Vec<f64>,
}

impl Flattened {
    fn new(tail: &[f64], band: Band, rate_hz: f64) -> Self {
        // With half of it padding, the moments do not depend on where the bins fall.
        let size = spectrum::fast_size(2 * tail.len());
        let bin = |hertz: f64| ((hertz / rate_hz * size as f64).round() as usize).min(size / 2);
        let mut own = Self {
            bins: spectrum::forward(tail, size),
            octave: bin(band.low_hz)..=bin(band.high_hz),
            reach: bin(SMOOTHING * band.nominal_hz / 2.0),
            flat: Vec::new(),
        };
        // Sums start near the band, so that a far louder one does not swamp their digits.
        let Range { start: first, end } = own.span();
        let mut sums = vec![0.0];
        for bin in &own.bins[first..end] {
            sums.push(sums[sums.len() - 1] + bin.norm_sqr());
        }
        let flattened = |centre: usize| {
            let Range { start, end } = own.around(centre);
            own.bins[centre].norm_sqr() * (end - start) as f64
                / (sums[end - first] - sums[start - first])
        };
        own.flat = own.octave.clone().map(flattened).collect();
        own
    }

    fn around(&self, centre: usize) -> Range<usize> {
        centre.saturating_sub(self.reach)..(centre + self.reach + 1).min(self.bins.len())
    }

    /// All the bins that the running means take in.
    fn span(&self) -> Range<usize> {
        self.around(*self.octave.start()).start..self.around(*self.octave.end()).end
    }

    fn figure(&self) -> f64 {
        spectrum::energy(&self.flat) / self.flat.len() as f64 / (2.0 * mean(&self.flat).powi(2))
    }

    /// By the samples that were transformed, and the padding after them.
    fn gradient(&self) -> Vec<f64> {
        let (figure, level, count) = (self.figure(), mean(&self.flat), self.flat.len() as f64);
        // By each power: as a numerator, and as the steps of its share in the running means.
        let (mut direct, mut steps) = (vec![0.0; self.bins.len()], vec![0.0; self.bins.len() + 1]);
        for (centre, flat) in self.octave.clone().zip(&self.flat) {
            let (slope, around) =
                ((flat / level - 2.0 * figure) / (count * level), self.around(centre));
            direct[centre] = slope * flat / self.bins[centre].norm_sqr();
            let shared = direct[centre] * flat / around.len() as f64;
            steps[around.start] -= shared;
            steps[around.end] += shared;
        }
        let (mut bins, mut shared) = (vec![Complex::ZERO; self.bins.len()], 0.0);
        let size = 2.0 * (bins.len() - 1) as f64;
        for bin in self.span() {
            shared += steps[bin];
            bins[bin] = self.bins[bin] * (size * (direct[bin] + shared));
        }
        spectrum::inverse(bins)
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
