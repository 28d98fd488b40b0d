//! A response from its onset, and the same in one band.

use super::bands::Band;
use super::decay::Decay;
use super::figure::Obstacle;
use crate::spectrum;

/// One channel of a response, from its onset to its last sample that is not zero.
#[derive(Clone, Copy)]
pub struct Impulse<'a> {
    pub samples: &'a [f64],
    pub rate_hz: f64,
    /// The samples that came before the onset.
    pub lead: &'a [f64],
}

impl<'a> Impulse<'a> {
    pub fn new(channel: &'a [f64], rate_hz: f64) -> Self {
        let threshold = 0.1 * spectrum::peak(channel);
        let end = channel.iter().rposition(|&sample| sample != 0.0).map_or(0, |last| last + 1);
        let onset = channel[..end].iter().position(|sample| sample.abs() >= threshold).unwrap_or(0);
        Self { samples: &channel[onset..end], rate_hz, lead: &channel[..onset] }
    }

    pub fn onset_s(&self) -> f64 {
        self.lead.len() as f64 / self.rate_hz
    }

    pub fn frames(&self, seconds: f64) -> usize {
        (seconds * self.rate_hz).round() as usize
    }
}

/// A response in one band, from the onset on, with the filter's ringing after its end.
pub(super) struct Filtered<'a> {
    pub(super) impulse: &'a Impulse<'a>,
    pub(super) band: Option<Band>,
    pub(super) samples: Vec<f64>,
}

impl<'a> Filtered<'a> {
    pub(super) fn new(impulse: &'a Impulse<'a>, band: Option<Band>) -> Self {
        let mut filtered = Self { impulse, band, samples: Vec::new() };
        filtered.samples = filtered.first(impulse.samples.len());
        filtered
    }

    /// What the first `frames` of the response give in this band.
    pub(super) fn first(&self, frames: usize) -> Vec<f64> {
        let Impulse { samples, rate_hz, lead } = *self.impulse;
        let samples = &samples[..frames.min(samples.len())];
        let Some(band) = self.band else { return samples.to_vec() };
        // The rise before the onset belongs to the direct sound, and cutting it would colour that.
        let ringing = band.ringing_frames(rate_hz);
        let lead = &lead[lead.len().saturating_sub(ringing)..];
        band.filter(&[lead, samples, &vec![0.0; ringing]].concat(), rate_hz).split_off(lead.len())
    }

    pub(super) fn decay(&self) -> Result<Decay, Obstacle> {
        Decay::new(&self.samples[..self.impulse.samples.len()], self.impulse.rate_hz)
    }
}
