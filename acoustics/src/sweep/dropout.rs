//! Finds where a recorder has written silence in place of sound.

use crate::spectrum;

const SHORTEST_S: f64 = 0.001;
/// Just before it, the level is over this share of the peak.
const MIN_SHARE: f64 = 3e-3;

/// The first frame of a run of zeros that cuts a sound off.
pub fn dropout(samples: &[f64], rate_hz: f64) -> Option<usize> {
    let (block, least) =
        (((SHORTEST_S * rate_hz) as usize).max(16), MIN_SHARE * spectrum::peak(samples));
    (block..samples.len().saturating_sub(block)).find(|&frame| {
        samples[frame - 1] != 0.0
            && samples[frame..frame + block].iter().all(|&sample| sample == 0.0)
            && spectrum::peak(&samples[frame - block / 2..frame]) > least
    })
}
