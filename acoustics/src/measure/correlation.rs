//! The normalised cross-correlation of two channels (IACC).

use crate::matrix::dot;
use crate::spectrum::{self, Complex};

const LARGEST_LAG_S: f64 = 0.001;
/// Leaving out this share of both channels' energy moves a correlation by no more than that share.
const NEGLIGIBLE_SHARE: f64 = 1e-4;

/// The largest normalised cross-correlation within ±1 ms, without its sign: the IACC, if the
/// channels are ears. `None` if one is silent.
pub fn correlation(left: &[f64], right: &[f64], rate_hz: f64) -> Option<f64> {
    let energies = [left, right].map(spectrum::energy);
    let scale = (energies[0] * energies[1]).sqrt();
    let end = significant_frames(left, energies[0]).max(significant_frames(right, energies[1]));
    let reach = (LARGEST_LAG_S * rate_hz).round() as usize;
    // The product with no lag is summed as the scale is, so equal channels give exactly 1.
    let [own, other] = [(left, end + reach), (right, end + 2 * reach)]
        .map(|(own, end)| &own[..own.len().min(end)]);
    let largest = spectrum::peak(&lagged_products(own, other, reach)).max(dot(left, right).abs());
    (scale > 0.0).then(|| (largest / scale).min(1.0))
}

/// The frames before the negligible end of `samples`, which have this `energy`.
fn significant_frames(samples: &[f64], energy: f64) -> usize {
    let mut rest = 0.0;
    let negligible = samples.rchunks(256).take_while(|block| {
        rest += spectrum::energy(block);
        rest <= NEGLIGIBLE_SHARE * energy
    });
    samples.len() - negligible.map(<[f64]>::len).sum::<usize>()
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
