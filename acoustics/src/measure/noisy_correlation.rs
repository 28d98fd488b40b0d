//! The correlation of two channels, limited to where they are above their noise floors.

use std::ops::Range;

use super::ending::Ending;
use super::{Decay, Impulse, MeasureError, correlation};
use crate::spectrum;

/// Noise with this share of the energy moves a correlation by less than the just-noticeable 0.075.
const MAX_NOISE_SHARE: f64 = 0.06;

/// The [`correlation`] within `frames` of two whole channels, as far as their sound is over the noise. Each comes
/// with its impulse and its decay in the same band.
pub fn correlation_over_noise(
    sides: [(&[f64], &Impulse<'_>, &Result<Decay, MeasureError>); 2],
    frames: Range<usize>,
) -> Result<f64, MeasureError> {
    let (mut noises, mut ends) = ([0.0; 2], [frames.end; 2]);
    for (side, (_, impulse, decay)) in sides.iter().enumerate() {
        match (decay, impulse.ending) {
            (Ok(decay), _) if decay.noise > 0.0 => {
                (noises[side], ends[side]) = (decay.noise, impulse.lead.len() + decay.frames());
            }
            (Err(MeasureError::NoDecay), Ending::Noisy) => return Err(MeasureError::Noise),
            (_, Ending::Ambiguous) => return Err(MeasureError::NoiseOrGate),
            _ => {}
        }
    }
    let end = ends[0].max(ends[1]).min(frames.end);
    let [left, right] = sides.map(|(samples, ..)| &samples[frames.start.min(end)..end]);
    let is_noisy = |samples: &[f64], noise: f64| {
        noise > 0.0 && noise * samples.len() as f64 >= MAX_NOISE_SHARE * spectrum::energy(samples)
    };
    if is_noisy(left, noises[0]) || is_noisy(right, noises[1]) {
        return Err(MeasureError::Noise);
    }
    correlation(left, right, sides[0].1.rate_hz).ok_or(MeasureError::Silence)
}
