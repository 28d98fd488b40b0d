//! The noise floor of a band: where its decay curve is truncated, and the energy beyond that.

use super::{MeasureError, growth};

/// A level that falls less from one quarter to the next is taken to fall by this ratio.
const MIN_FALL: f64 = 1.05;

/// Powers are per sample, and positions and times in samples.
#[derive(Clone, Copy)]
pub(super) struct NoiseFloor {
    pub noise: f64,
    /// Where the sound meets the noise, or the response ends.
    pub end: usize,
    /// The energy that the sound would have had from there on, and the time in which that falls by e.
    pub lost: f64,
    pub time_constant: f64,
    /// The energy that is uncertain, which limits the range.
    pub uncertainty: f64,
    /// That of faint sounds beyond the end, which may be echoes or may be uneven noise.
    pub left_out: f64,
}

impl NoiseFloor {
    /// For `powers` that hold all of the sound, and nothing else.
    pub fn complete(powers: &[f64]) -> Self {
        Self {
            noise: 0.0,
            end: powers.len(),
            lost: 0.0,
            time_constant: 1.0,
            uncertainty: 0.0,
            left_out: 0.0,
        }
    }

    /// For `powers` that have no noise, and would have gone on falling as their last half does.
    pub fn cut_off(powers: &[f64]) -> Result<Self, MeasureError> {
        let [_, third, fourth] = growth::last_quarters(powers);
        let fall = (third / fourth).max(MIN_FALL);
        let lost = fourth / (fall - 1.0);
        if fall == MIN_FALL && lost > powers.iter().sum() {
            return Err(MeasureError::NoDecay);
        }
        let time_constant = ((powers.len() / 4) as f64 / fall.ln()).max(1.0);
        Ok(Self { lost, time_constant, uncertainty: lost, ..Self::complete(powers) })
    }
}
