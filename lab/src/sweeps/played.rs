//! Finds the sweep in what was played, which may have other channels, pauses and other sounds.

use std::cmp::Reverse;
use std::ops::Range;

use velour_acoustics::sweep::{PlayedSignal, sounds};
use velour_files::stream::Clip;

/// Only so many of the longest sounds are looked at.
const MAX_SOUNDS: usize = 16;

pub(super) struct PlayedSweep {
    pub excitation: PlayedSignal,
    pub channel: usize,
    /// Where it starts in that channel, and the frames from there to the next sound.
    pub start: usize,
    pub next_sound: Option<usize>,
}

impl PlayedSweep {
    /// The longest rising sweep, or else all of the channel with the longest sound.
    pub fn find(clip: &Clip) -> Option<Self> {
        let (channels, rate_hz) = (clip.channels(), f64::from(clip.format.rate_hz));
        // Of sounds that are about as long, the first is taken.
        let rank = |frames: &Range<usize>| Reverse(frames.len() / (0.1 * rate_hz) as usize);
        let mut all = Vec::new();
        for (channel, samples) in channels.iter().enumerate() {
            let sounds = sounds(samples, rate_hz);
            let nexts = sounds.iter().skip(1).map(|next| Some(next.start)).chain([None]);
            all.extend(
                sounds.iter().zip(nexts).map(|(frames, next)| (channel, frames.clone(), next)),
            );
        }
        all.sort_by_key(|(_, frames, _)| rank(frames));
        let sweep = all.iter().take(MAX_SOUNDS).find_map(|(channel, frames, next)| {
            let excitation = PlayedSignal::new(channels[*channel][frames.clone()].to_vec())
                .filter(PlayedSignal::is_rising_sweep)?;
            let (start, next_sound) = (frames.start, next.map(|next| next - frames.start));
            Some(Self { excitation, channel: *channel, start, next_sound })
        });
        sweep.or_else(|| {
            let channel = all.first()?.0;
            Some(Self {
                excitation: PlayedSignal::new(channels[channel].clone())?,
                channel,
                start: 0,
                next_sound: None,
            })
        })
    }
}
