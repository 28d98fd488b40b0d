//! A response in one band, as a running energy.

use super::bands::Band;
use super::decay::Decay;
use super::ending::Ending;
use super::lundeby::SHORTEST;
use super::zero_phase::{ZeroPhase, zero_phase_frames};
use super::{Impulse, MeasureError};
use crate::running_energy::EnergySlice;

pub(super) struct Filtered<'a> {
    pub impulse: &'a Impulse<'a>,
    pub band: Option<Band>,
    /// From the onset on, with the filter's ringing after its end.
    pub sound: EnergySlice<'a>,
    /// As much of that as belongs to the decay.
    decaying: EnergySlice<'a>,
    /// The swell before the onset.
    pub swell: EnergySlice<'a>,
}

impl<'a> Filtered<'a> {
    /// Puts in `buffer` what the band's filter is to be given.
    pub fn load(impulse: &Impulse<'_>, band: Option<Band>, buffer: &mut Vec<f64>) {
        let ringing = band.map_or(0, |band| band.ringing_frames(impulse.rate_hz));
        let before = Self::before(impulse, band);
        let length = before.len() + impulse.samples.len() + ringing;
        buffer.clear();
        buffer.reserve_exact(length + 1);
        buffer.extend_from_slice(before);
        buffer.extend_from_slice(impulse.samples);
        buffer.resize(length, 0.0);
    }

    /// Cutting off the rise would colour the direct sound.
    fn before<'s>(impulse: &Impulse<'s>, band: Option<Band>) -> &'s [f64] {
        let Impulse { rise, swell, rate_hz, .. } = *impulse;
        let ringing = band.map_or(0, |band| band.ringing_frames(rate_hz));
        if swell.is_empty() { &rise[rise.len().saturating_sub(ringing)..] } else { swell }
    }

    /// From the filter's `output` for what was [loaded](Self::load).
    pub fn zero_phase(impulse: &Impulse<'_>, band: Option<Band>, output: &[f64]) -> ZeroPhase {
        let frames = zero_phase_frames(impulse, band);
        let Some(filter) = band else { return ZeroPhase::of_broadband(impulse.samples, frames) };
        if impulse.swell.is_empty() {
            let onset = Self::before(impulse, band).len();
            return ZeroPhase::new(filter, output, onset, frames, impulse.rate_hz);
        }
        // A swell is neither early nor late sound.
        let (without_swell, mut input) = (Impulse { swell: &[], ..*impulse }, Vec::new());
        Self::load(&without_swell, band, &mut input);
        Self::zero_phase(&without_swell, band, &filter.filter(&input, impulse.rate_hz))
    }

    /// From the same, which it overwrites.
    pub fn new(impulse: &'a Impulse<'a>, band: Option<Band>, output: &'a mut Vec<f64>) -> Self {
        let onset = Self::before(impulse, band).len();
        let end = match impulse.ending {
            // The filter still holds the last sound.
            Ending::Complete | Ending::Sustained => output.len(),
            _ => onset + impulse.samples.len(),
        };
        let whole = EnergySlice::in_place(output, end);
        let (sound, swell) = (whole.slice(onset..), whole.slice(..impulse.swell.len()));
        Self { impulse, band, sound, decaying: whole.slice(onset..end), swell }
    }

    pub fn decay(&self) -> Result<Decay, MeasureError> {
        let Impulse { samples, rate_hz, ending, .. } = *self.impulse;
        match samples.len() {
            0 => return Err(MeasureError::Silence),
            1..SHORTEST => return Err(MeasureError::TooShort),
            _ => {}
        }
        // Over all frequencies the sound may still be narrow, so it is taken to be an octave at 1 kHz.
        let width_hz = self.band.map_or(700.0, |band| band.width_hz());
        let decay = Decay::with_ending(ending, self.decaying, width_hz, rate_hz)?;
        Ok(decay.behind_filter(self.band.map_or(0.0, |band| band.delay_s())))
    }
}
