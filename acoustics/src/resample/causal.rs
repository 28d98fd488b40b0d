//! Folds what a resampled filter has before time zero into what it has after.
//!
//! Dropping that pre-ring would cost a filter that starts on its peak up to half its gain, and
//! keeping it would be latency. So a short causal filter stands in for it, fitted by least squares
//! to be nearly exact in the lower half of the band. Such a fit overshoots towards Nyquist, and a
//! minimum-phase equaliser then puts the smoothed magnitude right.

use crate::spectrum::{self, Complex};
use crate::{matrix, minimum_phase};

const FITTED_TAPS: usize = 48;
/// The fit's weight falls from 1 to `MIN_WEIGHT` between these shares of the band.
const FULL_WEIGHT_UNTIL: f64 = 0.45;
const MIN_WEIGHT_FROM: f64 = 0.95;
const MIN_WEIGHT: f64 = 1e-6;
/// Between these shares of the band the equaliser goes from matching the original to only capping.
const MATCHED_UNTIL: f64 = 0.82;
const CAPPED_FROM: f64 = 0.94;
const EQUALISER_TAPS: usize = 256;
const GRID: usize = 8 * EQUALISER_TAPS;

/// `taps[zero]` is at time zero, and the filter has no content above `band_cycles`.
pub(super) fn fold(taps: &[f64], zero: usize, band_cycles: f64) -> Vec<f64> {
    let (before, after) = taps.split_at(zero);
    let mut folded = after.to_vec();
    folded.iter_mut().zip(causal_fit(before, band_cycles)).for_each(|(tap, extra)| *tap += extra);
    if spectrum::energy(before) <= 1e-7 * spectrum::energy(after) {
        return folded;
    }
    let (wanted, got) = (smoothed_power(taps), smoothed_power(&folded));
    let ceiling = wanted.iter().copied().fold(0.0, f64::max);
    let correction = |bin: usize| {
        let capping = progress(bin as f64 / GRID as f64 / band_cycles, MATCHED_UNTIL, CAPPED_FROM);
        let floor = 1e-12 * ceiling;
        let matched = wanted[bin].max(floor) / got[bin].max(floor);
        let capped = (ceiling / got[bin].max(floor)).min(1.0);
        (matched.powf(1.0 - capping) * capped.powf(capping)).sqrt()
    };
    let magnitudes: Vec<f64> = (0..wanted.len()).map(correction).collect();
    spectrum::convolve(&folded, &minimum_phase::from_magnitudes(&magnitudes, EQUALISER_TAPS))
}

fn causal_fit(before: &[f64], band_cycles: f64) -> Vec<f64> {
    let size = (4 * (before.len() + FITTED_TAPS)).next_power_of_two();
    let weight = |bin: usize| {
        let fall =
            progress(bin as f64 / size as f64 / band_cycles, FULL_WEIGHT_UNTIL, MIN_WEIGHT_FROM);
        Complex::from(MIN_WEIGHT.powf(fall * fall))
    };
    // Under the weighting, two taps `lag` apart have the inner product `overlap[lag]`.
    let overlap = spectrum::inverse((0..=size / 2).map(weight).collect());
    let projection = |tap: usize| {
        before.iter().rev().zip(&overlap[tap + 1..]).map(|(early, overlap)| early * overlap).sum()
    };
    matrix::solve_toeplitz(&overlap, &(0..FITTED_TAPS).map(projection).collect::<Vec<_>>())
}

fn smoothed_power(taps: &[f64]) -> Vec<f64> {
    spectrum::from_lags(spectrum::autocorrelation(taps, EQUALISER_TAPS), GRID)
}

fn progress(value: f64, from: f64, to: f64) -> f64 {
    ((value - from) / (to - from)).clamp(0.0, 1.0)
}
