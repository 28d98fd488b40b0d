//! The speech transmission index of IEC 60268-16, by its indirect method: for a male voice, with no
//! noise and no masking.

use std::array::from_fn;
use std::f64::consts::TAU;

use super::filtered::Filtered;
use super::{Band, Decay, Figure, MeasureError, power_db};
use crate::running_energy::EnergySlice;
use crate::spectrum::Complex;

pub(super) const OCTAVES_HZ: [f64; 7] = [125.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0, 8000.0];
/// The weight of each octave, and what it has in common with the next.
const WEIGHTS: [f64; 7] = [0.085, 0.127, 0.230, 0.233, 0.309, 0.224, 0.173];
const REDUNDANCIES: [f64; 6] = [0.085, 0.078, 0.065, 0.011, 0.047, 0.095];
const MODULATIONS_HZ: [f64; 14] =
    [0.63, 0.8, 1.0, 1.25, 1.6, 2.0, 2.5, 3.15, 4.0, 5.0, 6.3, 8.0, 10.0, 12.5];
const RANGE_DB: f64 = 15.0;
/// Far shorter than the quickest modulation.
const BLOCK_S: f64 = 0.0005;
/// The curve is extrapolated no further down than this.
const NEGLIGIBLE_NEPERS: f64 = 10.0;

/// From the D50 and the [index](octave_index) of each of [`OCTAVES_HZ`].
pub(super) fn transmission_index(octaves: &[(Figure, Result<f64, MeasureError>)]) -> Figure {
    // Where the energy cannot be shared between early and late, it has no modulation either.
    let d50s = || octaves.iter().map(|&(d50, _)| d50);
    let indices = match d50s().find_map(|d50| d50.result().err()) {
        Some(error) => Err(error),
        None => octaves.iter().map(|&(_, index)| index).collect(),
    };
    d50s()
        .fold(indices.map(weighted_index).into(), |index, d50| index.joined(d50, |index, _| index))
}

fn weighted_index(indices: Vec<f64>) -> f64 {
    let weighted: f64 = indices.iter().zip(WEIGHTS).map(|(index, weight)| weight * index).sum();
    let shared = indices.windows(2).zip(REDUNDANCIES);
    let shared: f64 = shared.map(|(pair, weight)| weight * (pair[0] * pair[1]).sqrt()).sum();
    (weighted - shared).clamp(0.0, 1.0)
}

pub(super) fn takes(band: Band) -> bool {
    OCTAVES_HZ.contains(&band.nominal_hz)
}

pub(super) fn octave_index(
    filtered: &Filtered<'_>,
    decay: &Result<Decay, MeasureError>,
) -> Result<f64, MeasureError> {
    let Filtered { impulse, band, sound, swell, .. } = *filtered;
    let block = impulse.frames(BLOCK_S).max(1);
    let (mut energies, noise): (Vec<f64>, _) = match decay {
        // The decay's curve is rid of the recording's noise, and goes on beyond its end.
        Ok(decay) if decay.noise > 0.0 || decay.is_extrapolated() && !impulse.is_brief(band) => {
            let mut rest = 1.0;
            let energy = |frame: usize| {
                let before = std::mem::replace(&mut rest, decay.remaining(frame + block));
                decay.energy * (before - rest)
            };
            let beyond = decay.frames().min((NEGLIGIBLE_NEPERS * decay.time_constant) as usize);
            let frames = (0..decay.frames() + beyond).step_by(block);
            (frames.map(energy).collect(), decay.noise)
        }
        _ => (sound.chunks(block).map(EnergySlice::energy).collect(), 0.0),
    };
    let (first, blocks) =
        (swell.slice(..swell.frames() % block), swell.slice(swell.frames() % block..));
    let over_noise = |part: EnergySlice<'_>| part.energy() - noise * part.frames() as f64;
    energies.splice(..0, first.chunks(block).chain(blocks.chunks(block)).map(over_noise));
    let total: f64 = energies.iter().sum();
    let cycles = MODULATIONS_HZ.map(|hertz| hertz * block as f64 / impulse.rate_hz);
    let index = |modulation: &f64| {
        let depth = modulation / total;
        let ratio_db = power_db(depth / (1.0 - depth).max(f64::MIN_POSITIVE));
        (ratio_db.clamp(-RANGE_DB, RANGE_DB) + RANGE_DB) / (2.0 * RANGE_DB)
    };
    let sum: f64 = magnitudes(&energies, cycles).iter().map(index).sum();
    if total > 0.0 { Ok(sum / MODULATIONS_HZ.len() as f64) } else { Err(MeasureError::Silence) }
}

/// Of the transform at these frequencies, by Goertzel's recurrence.
fn magnitudes<const N: usize>(signal: &[f64], cycles: [f64; N]) -> [f64; N] {
    let turns = cycles.map(|cycles| Complex::cis(TAU * cycles));
    let gains = turns.map(|turn| 2.0 * turn.re);
    let (mut last, mut before) = ([0.0; N], [0.0; N]);
    for sample in signal {
        (last, before) = (from_fn(|n| sample - before[n] + gains[n] * last[n]), last);
    }
    from_fn(|n| (last[n] - turns[n] * before[n]).norm())
}
