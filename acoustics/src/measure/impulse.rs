//! An impulse response from its onset.

use super::bands::Band;
use super::ending::{Ending, Provenance};
use super::onset::{self, DIRECT_S, Onset, OnsetChoice};
use crate::spectrum::{self, energy};

const EARLY_S: f64 = 0.05;
/// What comes before the onset is no rise of the direct sound if it has this share of the early energy.
const MAX_RISE_SHARE: f64 = 0.05;
/// It is a swell if it has this share of all the energy, over the noise.
const MIN_SWELL_SHARE: f64 = 0.005;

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
    /// The sound that leads up to the onset, as a reverse reverb's does. Most responses have none.
    pub(super) swell: &'a [f64],
    pub(super) ending: Ending,
}

impl<'a> Impulse<'a> {
    /// Of a recording.
    pub fn new(channel: &'a [f64], rate_hz: f64) -> Self {
        Self::from(Provenance::Recording, channel, rate_hz)
    }

    pub fn from(origin: Provenance, channel: &'a [f64], rate_hz: f64) -> Self {
        Self::with_onset(None, origin, channel, rate_hz)
    }

    /// `onset_s` is time zero, if that is not to be found.
    pub fn with_onset(
        onset_s: Option<f64>,
        origin: Provenance,
        channel: &'a [f64],
        rate_hz: f64,
    ) -> Self {
        let frames = |seconds: f64| (seconds * rate_hz).round() as usize;
        let end = channel.iter().rposition(|&sample| sample != 0.0).map_or(0, |last| last + 1);
        let Onset { frame, choice } = match onset_s {
            Some(seconds) => Onset { frame: frames(seconds).min(end), choice: None },
            None => Onset::find(&channel[..end], rate_hz, origin),
        };
        let (lead, samples) = channel[..end].split_at(frame);
        let threshold = 0.1 * spectrum::peak(samples);
        let stray = lead.iter().rposition(|sample| sample.abs() >= threshold);
        let quiet = stray.map_or(lead, |stray| {
            &lead[frame.saturating_sub(frames(onset::PAUSE_S)).max(stray + 1)..]
        });
        let ending = Ending::of(origin, quiet, samples, channel.len() - end, rate_hz);

        let (earlier, direct) = quiet.split_at(quiet.len().saturating_sub(frames(DIRECT_S)));
        let early = energy(&samples[..samples.len().min(frames(EARLY_S))]);
        let rise = if energy(earlier) > MAX_RISE_SHARE * early { direct } else { quiet };
        let quietest =
            [&samples[samples.len() - samples.len() / 10..], &earlier[..earlier.len() / 4]];
        let [after, before] = quietest.map(|part| energy(part) / part.len() as f64);
        let noise = if ending == Ending::Noisy { after.min(before) } else { 0.0 };
        // A recording's noise is not quite steady.
        let is_swell = onset_s.is_none()
            && energy(earlier) - 2.0 * noise * earlier.len() as f64
                > MIN_SWELL_SHARE * energy(samples);
        let swell = if is_swell { quiet } else { &[] };
        Self { samples, rate_hz, lead, rise, choice, swell, ending }
    }

    /// At most the first `frames` of a render.
    #[must_use]
    pub fn cut_off(&self, frames: usize) -> Self {
        let cut = |samples| Self { samples, ending: Ending::CutOff, ..*self };
        self.samples.get(..frames).map_or(*self, cut)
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

    /// Whether it is over within the early part, or a band's ringing: a filter, not a room.
    pub(super) fn is_brief(&self, band: Option<Band>) -> bool {
        let ringing = band.map_or(0, |band| band.ringing_frames(self.rate_hz));
        self.samples.len() <= self.frames(EARLY_S).max(ringing / 4)
    }

    pub fn frames(&self, seconds: f64) -> usize {
        (seconds * self.rate_hz).round() as usize
    }
}
