//! The correlation of two channels, limited to where they are above their noise floors.

use std::ops::Range;

use super::ending::Ending;
use super::{Decay, Impulse, MeasureError, correlation};
use crate::spectrum;

/// Noise with this share of the energy moves a correlation by less than the just-noticeable 0.075.
const MAX_NOISE_SHARE: f64 = 0.06;

/// Where one band of a channel meets its noise.
#[derive(Clone, Copy, Debug)]
pub struct NoiseLimit {
    power: f64,
    /// From the channel's start.
    end: usize,
}

impl NoiseLimit {
    pub fn new(
        impulse: &Impulse<'_>,
        decay: &Result<Decay, MeasureError>,
    ) -> Result<Self, MeasureError> {
        match (decay, impulse.ending) {
            (Ok(decay), _) if decay.noise > 0.0 => {
                Ok(Self { power: decay.noise, end: impulse.lead.len() + decay.frames() })
            }
            (Err(MeasureError::NoDecay), Ending::Noisy) => Err(MeasureError::Noise),
            (_, Ending::Ambiguous) => Err(MeasureError::NoiseOrGate),
            _ => Ok(Self { power: 0.0, end: usize::MAX }),
        }
    }
}

/// The [`correlation`] within `frames` of two whole channels, as far as their sound is over the noise.
pub fn correlation_over_noise(
    sides: [(&[f64], NoiseLimit); 2],
    frames: Range<usize>,
    rate_hz: f64,
) -> Result<f64, MeasureError> {
    let limits = sides.map(|(_, limit)| limit);
    let end = limits[0].end.max(limits[1].end).min(frames.end);
    let [left, right] = sides.map(|(samples, _)| &samples[frames.start.min(end)..end]);
    let is_noisy = |samples: &[f64], noise: f64| {
        noise > 0.0 && noise * samples.len() as f64 >= MAX_NOISE_SHARE * spectrum::energy(samples)
    };
    if is_noisy(left, limits[0].power) || is_noisy(right, limits[1].power) {
        return Err(MeasureError::Noise);
    }
    correlation(left, right, rate_hz).ok_or(MeasureError::Silence)
}
