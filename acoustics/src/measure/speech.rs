//! The speech transmission index of IEC 60268-16, by its indirect method: for a male voice, with no
//! noise and no masking.

use super::impulse::Filtered;
use super::{Figure, Figures, Impulse, MeasureError, power_db};
use crate::spectrum;

pub(super) const OCTAVES_HZ: [f64; 7] = [125.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0, 8000.0];
/// The weight of each octave, and what it has in common with the next.
const WEIGHTS: [f64; 7] = [0.085, 0.127, 0.230, 0.233, 0.309, 0.224, 0.173];
const REDUNDANCIES: [f64; 6] = [0.085, 0.078, 0.065, 0.011, 0.047, 0.095];
const MODULATIONS_HZ: [f64; 14] =
    [0.63, 0.8, 1.0, 1.25, 1.6, 2.0, 2.5, 3.15, 4.0, 5.0, 6.3, 8.0, 10.0, 12.5];
const RANGE_DB: f64 = 15.0;
/// Far shorter than the quickest modulation.
const BLOCK_S: f64 = 0.0005;

/// From the figures of each of [`OCTAVES_HZ`].
pub(super) fn transmission_index(impulse: &Impulse<'_>, octaves: &[&Figures]) -> Figure {
    // Where the energy cannot be shared between early and late, it has no modulation either.
    let judged = |index: Figure, figures: &&Figures| index.joined(figures.d50, |index, _| index);
    let unmeasurable = octaves.iter().find_map(|figures| figures.d50.result().err());
    octaves
        .iter()
        .fold(unmeasurable.map_or_else(|| weighted_index(impulse, octaves), Err).into(), judged)
}

fn weighted_index(impulse: &Impulse<'_>, octaves: &[&Figures]) -> Result<f64, MeasureError> {
    let indices = octaves.iter().map(|figures| octave_index(impulse, figures));
    let indices: Vec<f64> = indices.collect::<Result<_, _>>()?;
    let weighted: f64 = indices.iter().zip(WEIGHTS).map(|(index, weight)| weight * index).sum();
    let shared = indices.windows(2).zip(REDUNDANCIES);
    let shared: f64 = shared.map(|(pair, weight)| weight * (pair[0] * pair[1]).sqrt()).sum();
    Ok((weighted - shared).clamp(0.0, 1.0))
}

fn octave_index(impulse: &Impulse<'_>, figures: &Figures) -> Result<f64, MeasureError> {
    let block = impulse.frames(BLOCK_S).max(1);
    let filtered = || Filtered::new(impulse, figures.band);
    let (mut energies, noise, swell): (Vec<f64>, _, _) = match &figures.decay {
        // The decay's curve is rid of the recording's noise, and goes on beyond its end.
        Ok(decay)
            if decay.noise > 0.0 || decay.is_extrapolated() && !impulse.is_brief(figures.band) =>
        {
            let share = |frame: usize| decay.remaining(frame) - decay.remaining(frame + block);
            let frames = (0..2 * decay.frames()).step_by(block);
            let swell = if impulse.swell.is_empty() { Vec::new() } else { filtered().swell };
            (frames.map(|frame| decay.energy * share(frame)).collect(), decay.noise, swell)
        }
        _ => {
            let Filtered { samples, swell, .. } = filtered();
            (samples.chunks(block).map(spectrum::energy).collect(), 0.0, swell)
        }
    };
    let over_noise = |samples: &[f64]| spectrum::energy(samples) - noise * samples.len() as f64;
    energies.splice(..0, swell.rchunks(block).rev().map(over_noise));
    let total: f64 = energies.iter().sum();
    let index = |hertz: &f64| {
        let depth = spectrum::at(&energies, hertz * block as f64 / impulse.rate_hz).norm() / total;
        let ratio_db = power_db(depth / (1.0 - depth).max(f64::MIN_POSITIVE));
        (ratio_db.clamp(-RANGE_DB, RANGE_DB) + RANGE_DB) / (2.0 * RANGE_DB)
    };
    let sum: f64 = MODULATIONS_HZ.iter().map(index).sum();
    if total > 0.0 { Ok(sum / MODULATIONS_HZ.len() as f64) } else { Err(MeasureError::Silence) }
}
