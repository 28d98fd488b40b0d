//! A fit's target figures, octave by octave.

use velour_acoustics::measure::{Figures, Impulse, Resolution};

/// The figures of each octave.
pub fn octaves(samples: &[f64], rate_hz: f64) -> Vec<Figures> {
    Impulse::new(samples, rate_hz).by_band(Resolution::Octave)
}

/// The decay time well down the curve.
pub fn late_slope_s(figures: &Figures) -> Option<f64> {
    let (whole_s, decay) = (figures.decay_time_s().ok()?, figures.decay.as_ref().ok()?);
    let bottom_db = (5.0 - decay.range_db()).max(-45.0);
    let late_s = decay.time_between_s(bottom_db + 20.0, bottom_db).filter(|_| bottom_db < -25.0);
    // A recording that was faded out ends in a cliff.
    Some(late_s.map_or(whole_s, |late_s| late_s.max(0.7 * whole_s)))
}

/// `values` with each gap filled from the nearest that is there.
pub fn filled(values: &[Option<f64>]) -> Option<Vec<f64>> {
    let nearest = |index: usize| {
        (0..values.len())
            .filter_map(|other| Some((other.abs_diff(index), values[other]?)))
            .min_by_key(|found| found.0)
    };
    (0..values.len()).map(|index| nearest(index).map(|found| found.1)).collect()
}
