//! A response from its onset, and the same in one band.

use super::bands::Band;
use super::decay::Decay;
use super::figure::Obstacle;
use super::onset::{self, Onset, OnsetChoice, TimeZero};
use crate::spectrum;

/// One channel of a response, from its onset to its last sample that is not zero.
#[derive(Clone, Copy)]
pub struct Impulse<'a> {
    pub samples: &'a [f64],
    pub rate_hz: f64,
    /// The samples that came before the onset.
    pub lead: &'a [f64],
    /// The end of those, which may belong to the direct sound.
    pub rise: &'a [f64],
    pub choice: Option<OnsetChoice>,
}

impl<'a> Impulse<'a> {
    /// Of a recording.
    pub fn new(channel: &'a [f64], rate_hz: f64) -> Self {
        Self::from(TimeZero::PastStrays, channel, rate_hz)
    }

    pub fn from(zero: TimeZero, channel: &'a [f64], rate_hz: f64) -> Self {
        let end = channel.iter().rposition(|&sample| sample != 0.0).map_or(0, |last| last + 1);
        let Onset { frame, choice } = Onset::find(&channel[..end], rate_hz, zero);
        let (lead, samples) = channel[..end].split_at(frame);
        let threshold = 0.1 * spectrum::peak(samples);
        let rise = match lead.iter().rposition(|sample| sample.abs() >= threshold) {
            None => lead,
            Some(stray) => {
                &lead[frame.saturating_sub((onset::PAUSE_S * rate_hz) as usize).max(stray + 1)..]
            }
        };
        Self { samples, rate_hz, lead, rise, choice }
    }

    pub fn onset_s(&self) -> f64 {
        self.lead.len() as f64 / self.rate_hz
    }

    /// What else might have been taken for the onset.
    pub fn remark(&self) -> Option<String> {
        let milliseconds = |frame: usize| frame as f64 * 1e3 / self.rate_hz;
        Some(match self.choice? {
            OnsetChoice::Skipped { frame, share } => format!(
                "a stray sound at {:.1} ms, with {:.2}% of the energy, is left out: the response starts at {:.1} ms",
                milliseconds(frame),
                100.0 * share,
                milliseconds(self.lead.len())
            ),
            OnsetChoice::Kept { rest } => format!(
                "a lone pulse at {:.1} ms is taken for the direct sound, though the rest starts at {:.1} ms",
                milliseconds(self.lead.len()),
                milliseconds(rest)
            ),
        })
    }

    /// From the channel's start until a new sound breaks into the decay, if one does.
    pub fn later_sound_s(&self) -> Option<f64> {
        onset::later_sound(self.samples, self.rate_hz)
            .map(|frame| self.onset_s() + frame as f64 / self.rate_hz)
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
        let samples = band.map_or(impulse.samples.to_vec(), |band| {
            // Cutting off the rise would colour the direct sound.
            let ringing = band.ringing_frames(impulse.rate_hz);
            let rise = &impulse.rise[impulse.rise.len().saturating_sub(ringing)..];
            let whole = [rise, impulse.samples, &vec![0.0; ringing]].concat();
            band.filter(&whole, impulse.rate_hz).split_off(rise.len())
        });
        Self { impulse, band, samples }
    }

    /// The same through a filter with no phase, up to `frames` after the onset, and the place of the
    /// onset in that.
    pub(super) fn with_no_phase(&self, frames: usize) -> (Vec<f64>, usize) {
        let Impulse { samples, rate_hz, rise, .. } = *self.impulse;
        let Some(band) = self.band else {
            return (samples[..frames.min(samples.len())].to_vec(), 0);
        };
        let ringing = band.ringing_frames(rate_hz);
        let rise = &rise[rise.len().saturating_sub(ringing)..];
        let samples = &samples[..frames.saturating_add(ringing).min(samples.len())];
        let whole = [&vec![0.0; ringing - rise.len()], rise, samples, &vec![0.0; ringing]].concat();
        let mut filtered = band.filter_with_no_phase(&whole, rate_hz);
        filtered.truncate(frames.saturating_add(ringing));
        // A quarter of the ringing holds all of the direct sound's energy that counts, and little noise.
        (filtered.split_off(ringing - ringing / 4), ringing / 4)
    }

    pub(super) fn decay(&self) -> Result<Decay, Obstacle> {
        Decay::new(&self.samples[..self.impulse.samples.len()], self.impulse.rate_hz)
    }
}
