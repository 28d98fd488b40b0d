//! A band's output with zero phase, at as low a sample rate as the band allows.

use super::bands::Band;
use super::{Impulse, power_db};
use crate::spectrum::energy;

/// The sample rate over the band's upper edge. Only what the filter has cut by 80 dB is aliased.
const OVERSAMPLING: f64 = 8.0;
/// A band with a shorter delay than this is wide. Its zero-phase and causal curves are joined by
/// their mean offset between these times, so that an echo at the join counts once.
const WIDE_DELAY_S: f64 = 0.001;
pub(super) const JOIN_S: (f64, f64) = (0.09, 0.15);

/// How much of a band is needed with zero phase.
pub(super) fn zero_phase_frames(impulse: &Impulse<'_>, band: Option<Band>) -> usize {
    let is_wide = band.is_none_or(|band| band.delay_s() < WIDE_DELAY_S);
    if is_wide { impulse.frames(JOIN_S.1) } else { usize::MAX }
}

pub(super) struct ZeroPhase {
    /// The energy in each `step` frames, which are centred on a multiple of that from the onset.
    pub energies: Vec<f64>,
    pub step: usize,
    /// The place of the onset in those; the filter also rings before it.
    pub onset: usize,
}

impl ZeroPhase {
    pub fn of_broadband(samples: &[f64], frames: usize) -> Self {
        let energies = samples.iter().take(frames).map(|sample| sample * sample).collect();
        Self { energies, step: 1, onset: 0 }
    }

    /// Up to `frames` after the `onset`, from the output of the band's `causal` filter and its ringing.
    pub fn new(band: Band, causal: &[f64], onset: usize, frames: usize, rate_hz: f64) -> Self {
        let step = ((rate_hz / (OVERSAMPLING * band.high_hz)) as usize).max(1);
        let ringing = band.ringing_frames(rate_hz);
        let (lead, known) = (ringing.div_ceil(step), onset.min(ringing) / step);
        let end = causal.len().min(frames.saturating_add(onset + ringing));
        let mut samples = vec![0.0; lead - known];
        samples.extend(causal[onset - known * step..end].iter().step_by(step));
        let mut energies = band.without_phase(&samples, step, rate_hz);
        energies.truncate(frames.div_ceil(step).saturating_add(lead));
        // A quarter of the ringing holds all of the direct sound's energy that counts, and little noise.
        energies.drain(..lead - lead / 4);
        energies.iter_mut().for_each(|sample| *sample = sample.powi(2) * step as f64);
        Self { energies, step, onset: lead / 4 }
    }

    /// Where in `energies` the sound from `frame` on starts.
    pub fn place_of(&self, frame: usize) -> f64 {
        self.onset as f64 + (frame as f64 - 0.5) / self.step as f64 + 0.5
    }
}

/// The clarity of a unit impulse, from the band's `response` to it.
pub(super) fn own_clarity_db(band: Band, response: &[f64], early: usize, rate_hz: f64) -> f64 {
    let wire = ZeroPhase::new(band, response, 0, usize::MAX, rate_hz);
    let place = wire.place_of(early);
    let from = wire.energies.get(place as usize..).unwrap_or_default();
    let late = from.iter().sum::<f64>() - place.fract() * from.first().unwrap_or(&0.0);
    power_db(energy(response) / late - 1.0)
}
