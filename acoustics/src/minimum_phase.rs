//! Minimum-phase filters from a magnitude, by folding the real cepstrum.

use crate::spectrum::{self, Complex};

/// Nulls are filled to 160 dB under the peak, as their logarithm is not finite.
const FLOOR: f64 = 1e-8;

/// The transform size at which the cepstrum of a filter of `taps` barely aliases.
pub fn transform_size(taps: usize) -> usize {
    (4 * taps).next_power_of_two().max(1 << 16)
}

/// The first `taps` of the minimum-phase filter with these magnitudes, evenly spaced from DC to
/// Nyquist.
pub fn from_magnitudes(magnitudes: &[f64], taps: usize) -> Vec<f64> {
    let peak = magnitudes.iter().copied().fold(0.0, f64::max);
    if peak == 0.0 {
        return vec![0.0; taps];
    }
    let logarithm = |&magnitude: &f64| Complex::from((magnitude / peak).max(FLOOR).ln());
    let mut cepstrum = spectrum::inverse(magnitudes.iter().map(logarithm).collect());
    let size = cepstrum.len();
    cepstrum[1..size / 2].iter_mut().for_each(|term| *term *= 2.0);
    let bins = spectrum::forward(&cepstrum[..=size / 2], size);
    let mut filter = spectrum::inverse(bins.into_iter().map(|bin| bin.exp() * peak).collect());
    filter.resize(taps, 0.0);
    filter
}

/// The first `taps` of the minimum-phase filter with the magnitude of `response`.
pub fn from_response(response: &[f64], taps: usize) -> Vec<f64> {
    let bins = spectrum::forward(
        response,
        transform_size(taps).max(response.len().next_power_of_two() * 2),
    );
    from_magnitudes(&bins.iter().map(|bin| bin.norm()).collect::<Vec<_>>(), taps)
}

/// The first `taps` of the minimum-phase filter whose magnitude at `cycles` is `magnitude(cycles)`.
pub fn from_function(magnitude: impl Fn(f64) -> f64, taps: usize) -> Vec<f64> {
    let size = transform_size(taps);
    from_magnitudes(
        &(0..=size / 2).map(|bin| magnitude(bin as f64 / size as f64)).collect::<Vec<_>>(),
        taps,
    )
}
