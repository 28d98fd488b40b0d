//! The third octaves whose T30 a fit follows, and the equalisers with which it does so.
//!
//! Within an octave both networks keep their decay times. A third octave decays more slowly if more of
//! it comes from the slow network or the late layers, so each of three groups has a graphic equaliser.

use std::ops::RangeInclusive;

use velour_acoustics::measure::{Band, Resolution};

/// The octaves whose thirds are followed. `third_octave_eq` starts at the first of those thirds.
const OCTAVES_HZ: RangeInclusive<f64> = 500.0..=8000.0;
pub const THIRDS: usize = 3;
/// The slow network, the first two layers, and the last two.
pub const GROUPS: usize = 3;
/// The share of a peak's gain in dB that a third octave gets on average, by its distance from the peak.
pub const PEAK_SHARES: [f64; 3] = [0.785, 0.23, 0.06];

/// The group of a layer of the quick network.
pub fn group_of(layer: usize) -> usize {
    1 + layer / 2
}

/// The followed thirds of an octave: all three, or none.
pub fn of(octave: Band, rate_hz: f64) -> Vec<Band> {
    let is_inside = |third: &Band| (octave.low_hz..octave.high_hz).contains(&third.nominal_hz);
    let thirds: Vec<Band> =
        Resolution::Third.bands(rate_hz).into_iter().filter(is_inside).collect();
    if thirds.len() == THIRDS && OCTAVES_HZ.contains(&octave.nominal_hz) {
        thirds
    } else {
        Vec::new()
    }
}
