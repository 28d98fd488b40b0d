//! Finds the sweep in what was played, which may have other channels, pauses and other sounds.

use velour_acoustics::sweep::{Excitation, longest_sound};
use velour_runtime::stream::Clip;

pub(super) struct Played {
    pub excitation: Excitation,
    pub channel: usize,
    /// Where it starts in that channel, and the frames from there to the next sound.
    pub start: usize,
    pub next_sound: Option<usize>,
}

impl Played {
    /// The longest rising sweep, or else all of the channel with the longest sound.
    pub fn find(clip: &Clip) -> Option<Self> {
        let (channels, rate_hz) = (clip.channels(), f64::from(clip.format.rate_hz));
        let of_channel = |(channel, samples): (usize, &Vec<f64>)| {
            let (frames, next) = longest_sound(samples, rate_hz)?;
            let (start, next_sound) = (frames.start, next.map(|next| next - frames.start));
            Some(Self {
                excitation: Excitation::new(samples[frames].to_vec())?,
                channel,
                start,
                next_sound,
            })
        };
        let found =
            channels.iter().enumerate().rev().filter_map(of_channel).max_by_key(|played| {
                // Of channels that are alike but for their noise, the first is taken.
                (
                    played.excitation.is_rising_sweep(),
                    played.excitation.samples.len() / (0.1 * rate_hz) as usize,
                )
            })?;
        if found.excitation.is_rising_sweep() {
            return Some(found);
        }
        let excitation = Excitation::new(channels[found.channel].clone())?;
        Some(Self { excitation, start: 0, next_sound: None, ..found })
    }
}
