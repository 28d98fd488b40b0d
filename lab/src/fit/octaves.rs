//! The figures that a fit aims at, octave by octave.

use velour_acoustics::measure::{Band, Figures, Impulse, Resolution};

/// The figures of each octave.
pub fn octaves(samples: &[f64], rate_hz: f64) -> Vec<Figures> {
    let impulse = Impulse::new(samples, rate_hz);
    Resolution::Octave
        .bands(rate_hz)
        .into_iter()
        .map(|band: Band| impulse.figures(Some(band)))
        .collect()
}

/// The decay time over the longest span that could be measured.
pub fn decay_time_s(figures: &Figures) -> Option<f64> {
    [figures.t30_s, figures.t20_s, figures.edt_s].into_iter().find_map(|figure| figure.value())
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
