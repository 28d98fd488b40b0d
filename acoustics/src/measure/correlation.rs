//! How alike two channels are.

use crate::matrix::dot;

const LARGEST_LAG_S: f64 = 0.001;

/// The largest normalised cross-correlation within ±1 ms, without its sign: the IACC, if the
/// channels are ears. `None` if one is silent.
pub fn correlation(left: &[f64], right: &[f64], rate_hz: f64) -> Option<f64> {
    let scale = (dot(left, left) * dot(right, right)).sqrt();
    let lags = 0..=((LARGEST_LAG_S * rate_hz).round() as usize).min(left.len()).min(right.len());
    let both_ways = lags.flat_map(|lag| [dot(&left[lag..], right), dot(left, &right[lag..])]);
    (scale > 0.0)
        .then(|| (both_ways.fold(0.0, |most, product| product.abs().max(most)) / scale).min(1.0))
}
