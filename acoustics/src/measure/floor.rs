//! The noise floor of a band: where its decay curve is truncated, and the energy beyond that.

use super::{MeasureError, growth};
use crate::running_energy::EnergySlice;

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
    /// For a sound that is all there, with nothing else.
    pub fn complete(sound: EnergySlice<'_>) -> Self {
        Self {
            noise: 0.0,
            end: sound.frames(),
            lost: 0.0,
            time_constant: 1.0,
            uncertainty: 0.0,
            left_out: 0.0,
        }
    }

    /// For a sound that has no noise, and would have gone on falling as its last half does.
    pub fn cut_off(sound: EnergySlice<'_>) -> Result<Self, MeasureError> {
        let [_, third, fourth] = growth::in_last_quarters(sound);
        let fall = (third / fourth).max(MIN_FALL);
        let lost = fourth / (fall - 1.0);
        if fall == MIN_FALL && lost > sound.energy() {
            return Err(MeasureError::NoDecay);
        }
        let time_constant = ((sound.frames() / 4) as f64 / fall.ln()).max(1.0);
        Ok(Self { lost, time_constant, uncertainty: lost, ..Self::complete(sound) })
    }
}
