//! Smoothed spectra and spectrograms for plotting, on a logarithmic frequency axis.

use std::ops::Range;

use velour_acoustics::measure::power_db;
use velour_acoustics::spectrum;

pub const COLUMNS: usize = 480;
pub const ROWS: usize = 240;
pub const SPECTRUM_POINTS: usize = 300;
pub const SMOOTHING_OCTAVES: f64 = 1.0 / 6.0;
/// Short enough to show flutter, and long enough to tell the low octaves apart.
const WINDOW_S: f64 = 0.016;

pub fn along(hertz: &Range<f64>, share: f64) -> f64 {
    hertz.start * (hertz.end / hertz.start).powf(share)
}

/// (frequency, level), smoothed.
pub fn smoothed(samples: &[f64], rate_hz: f64, hertz: &Range<f64>) -> Vec<(f64, f64)> {
    let powers = spectrum::Powers::new(samples, samples.len().next_power_of_two().max(1 << 16));
    let point = |index: usize| {
        let centre = along(hertz, index as f64 / (SPECTRUM_POINTS - 1) as f64);
        (centre, power_db(powers.around(centre / rate_hz, SMOOTHING_OCTAVES)))
    };
    (0..SPECTRUM_POINTS).map(point).collect()
}

/// Levels under the loudest, for each column from the lowest row up.
pub fn spectrogram(
    samples: &[f64],
    rate_hz: f64,
    seconds: f64,
    hertz: &Range<f64>,
) -> Vec<Vec<f64>> {
    let length = (WINDOW_S.max(2.0 * seconds / COLUMNS as f64) * rate_hz) as usize;
    let octaves = (hertz.end / hertz.start).log2() / ROWS as f64;
    let hann = spectrum::hann(length);
    let rows: Vec<f64> =
        (0..ROWS).map(|row| along(hertz, (row as f64 + 0.5) / ROWS as f64) / rate_hz).collect();
    let column = |index: usize| {
        let centre = ((index as f64 + 0.5) / COLUMNS as f64 * seconds * rate_hz) as usize;
        let windowed = |offset: usize| {
            let sample =
                (centre + offset).checked_sub(length / 2).and_then(|frame| samples.get(frame));
            sample.unwrap_or(&0.0) * hann[offset]
        };
        let powers = spectrum::Powers::new(
            &(0..length).map(windowed).collect::<Vec<_>>(),
            (4 * length).next_power_of_two(),
        );
        rows.iter().map(|&cycles| power_db(powers.around(cycles, octaves))).collect()
    };
    let mut levels: Vec<Vec<f64>> = (0..COLUMNS).map(column).collect();
    let loudest = levels.iter().flatten().copied().fold(-300.0, f64::max);
    levels.iter_mut().flatten().for_each(|level| *level -= loudest);
    levels
}
