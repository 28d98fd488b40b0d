//! The normalised cross-correlation of two channels (IACC).

use crate::matrix::dot;
use crate::spectrum::{self, Complex};

const LARGEST_LAG_S: f64 = 0.001;

/// The largest normalised cross-correlation within ±1 ms, without its sign: the IACC, if the
/// channels are ears. `None` if one is silent.
pub fn correlation(left: &[f64], right: &[f64], rate_hz: f64) -> Option<f64> {
    let scale = (dot(left, left) * dot(right, right)).sqrt();
    let reach = (LARGEST_LAG_S * rate_hz).round() as usize;
    // The product with no lag is summed as the scale is, so equal channels give exactly 1.
    let largest = spectrum::peak(&lagged_products(left, right, reach)).max(dot(left, right).abs());
    (scale > 0.0).then(|| (largest / scale).min(1.0))
}

/// Σ left[n] · right[n + lag] for the lags from −`reach` to `reach`, by short transforms.
fn lagged_products(left: &[f64], right: &[f64], reach: usize) -> Vec<f64> {
    let size = (16 * reach).next_power_of_two().max(64);
    let (hop, right) = (size - 2 * reach, [&vec![0.0; reach], right].concat());
    let mut sum = vec![Complex::ZERO; size / 2 + 1];
    for (block, start) in left.chunks(hop).zip((0..right.len()).step_by(hop)) {
        let bins = spectrum::forward(block, size)
            .into_iter()
            .zip(spectrum::forward(&right[start..], size));
        sum.iter_mut().zip(bins).for_each(|(sum, (left, right))| *sum += left.conj() * right);
    }
    spectrum::inverse(sum)[..=2 * reach].to_vec()
}
