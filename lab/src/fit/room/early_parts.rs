//! What comes before the networks in each channel: some of the recording, and then any random reflections.

use velour_acoustics::measure::{Band, Impulse, Wanted};

use super::early::Early;
use super::layout::{OctaveParams, RoomLayout};
use super::reflections::Reflections;
use super::segments::RoomChannel;
use super::span::{EarlySpan, RISE_S};
use crate::analysis::echo_density;
use crate::fit::context::added;
use crate::parallel;

/// At the sample rate of the search.
pub struct EarlyParts {
    pub span: EarlySpan,
    /// Where they start in the room's response.
    pub start_s: f64,
    recorded: Vec<Early>,
    /// For each channel, or none.
    pub reflections: Vec<Reflections>,
}

impl EarlyParts {
    /// `rooms` are the channels at their own rate, and `channels` the same at `rate_hz`.
    pub fn new(
        rooms: &[Impulse<'_>],
        channels: &[&Vec<f64>],
        octaves: &[Band],
        wanted_s: f64,
        decay_s: f64,
        rate_hz: f64,
    ) -> Self {
        let onsets =
            Vec::from_iter(channels.iter().map(|own| Impulse::new(own, rate_hz).lead.len()));
        let first = onsets.iter().copied().min().unwrap_or(0);
        let start = first.saturating_sub((RISE_S * rate_hz) as usize);
        let onsets_s = Vec::from_iter(onsets.iter().map(|onset| (onset - start) as f64 / rate_hz));
        let broadband = parallel::map(rooms, |room| room.measure(None, Wanted::T30));
        let densities =
            Vec::from_iter(rooms.iter().zip(&broadband).map(|(room, own)| echo_density(room, own)));
        let span =
            EarlySpan::new(wanted_s, decay_s, &broadband, &densities, &onsets_s, rooms[0].rate_hz);
        let early =
            |channel: &&Vec<f64>| Early::new(&channel[start..], span.recorded_s, octaves, rate_hz);
        let recorded: Vec<Early> = channels.iter().map(early).collect();
        let reflections = span.synthetic_s().map_or(Vec::new(), |span_s| {
            parallel::map(&Vec::from_iter(0..channels.len()), |&channel| {
                let room = RoomChannel {
                    samples: &channels[channel][start..],
                    onset_s: onsets_s[channel],
                    density: &densities[channel],
                    decay_s,
                    rate_hz,
                };
                Reflections::new(&room, &recorded[channel].samples, span_s, octaves, channel)
            })
        });
        Self { span, start_s: start as f64 / rate_hz, recorded, reflections }
    }

    /// Each channel, with no gains.
    pub fn samples(&self) -> Vec<Vec<f64>> {
        let whole = |(channel, early): (usize, &Early)| match self.reflections.get(channel) {
            Some(own) => added(own.samples(), &early.samples),
            None => early.samples.clone(),
        };
        self.recorded.iter().enumerate().map(whole).collect()
    }

    /// With the gains of one of the layout's channels.
    pub fn adjusted(&self, layout: &RoomLayout, params: &OctaveParams, channel: usize) -> Vec<f64> {
        let recorded = self.recorded[channel].adjusted(layout, params, channel);
        match self.reflections.get(channel) {
            Some(own) => added(own.adjusted(layout, params, channel), &recorded),
            None => recorded,
        }
    }
}
