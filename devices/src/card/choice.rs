//! Chooses a device, and the rate, channels and block with which to open it.

use std::cmp::Reverse;

use cpal::{SampleFormat, SupportedBufferSize, SupportedStreamConfigRange};
use velour_core::{Fault, limits};
use velour_files::stream::Format;
use velour_files::{Notices, Result};

use super::cards::{Card, Cards, StreamDirection, System};
use super::names::{called, name_of};

/// Best first.
const SAMPLE_FORMATS: [SampleFormat; 12] = {
    use SampleFormat::*;
    [F32, F64, I32, U32, I24, U24, I64, U64, I16, U16, I8, U8]
};

#[derive(Clone, Copy, Debug)]
pub enum DeviceSelector<'a> {
    Default,
    /// A name, or a part of one.
    Named(&'a str),
    /// The input that goes with the output of this name, or failing that the default.
    Beside(&'a str),
}

impl<'a> DeviceSelector<'a> {
    pub fn output(device: Option<&'a str>) -> Self {
        device.map_or(Self::Default, Self::Named)
    }

    pub fn input(input_device: Option<&'a str>, device: Option<&'a str>) -> Self {
        input_device.map(Self::Named).or(device.map(Self::Beside)).unwrap_or(Self::Default)
    }
}

/// Whether a card's clock may be set, where all programs share it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    Ours,
    /// Another program has set it.
    Taken,
}

#[derive(Clone, Copy, Debug)]
pub struct StreamRequest<'a> {
    pub device: DeviceSelector<'a>,
    pub direction: StreamDirection,
    /// By default the device's own.
    pub rate_hz: Option<u32>,
    pub channels: usize,
    pub block_frames: u32,
    pub clock: Clock,
}

/// One direction of a device, and how it is going to be opened.
#[derive(Debug)]
pub struct StreamChoice<C> {
    pub card: C,
    pub name: String,
    pub format: Format,
    pub block_frames: u32,
    pub sample_format: SampleFormat,
    /// Whether it is the default, for want of an input beside the output.
    pub is_stand_in: bool,
    /// The rate from which opening it moves a clock that all programs share.
    moves_clock_from_hz: Option<u32>,
}

/// What a lower rate than was asked for would mean.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RatePolicy {
    Listening,
    /// It would be wrong, and not only duller.
    Measuring,
    ScaleModel,
}

/// As near to the request as the device gets.
pub fn choose<C: Cards>(cards: &C, request: StreamRequest<'_>) -> Result<StreamChoice<C::Card>> {
    let (system, direction) = (cards.system(), request.direction);
    let named = match request.device {
        DeviceSelector::Default => None,
        DeviceSelector::Named(name) => {
            Some(called(cards, name, direction).ok_or_else(|| missing(request, ""))?)
        }
        DeviceSelector::Beside(name) => called(cards, name, direction).or_else(|| {
            // Windows has "Speakers (Card)" and "Microphone (Card)".
            let output = called(cards, name, StreamDirection::Output)?.description();
            called(cards, &output[output.find('(')?..], direction)
        }),
    };
    let is_stand_in = named.is_none() && matches!(request.device, DeviceSelector::Beside(_));
    let card = named.or_else(|| cards.default(direction)).ok_or_else(|| missing(request, ""))?;
    let unusable = |reason: String| missing(request, &format!(" that can be opened ({reason})"));
    let usual_hz = || card.usual(direction).map(|format| format.rate_hz).map_err(unusable);
    let is_rate_fixed = match system {
        System::Alsa => false,
        // It offers every rate, and converts to that of its mixer.
        System::Wasapi => direction == StreamDirection::Output,
        System::CoreAudio => request.clock == Clock::Taken,
    };
    let rate_hz = request.rate_hz.filter(|_| !is_rate_fixed).map_or_else(usual_hz, Ok)?;
    let wanted = Format { rate_hz, channels: request.channels };
    let (offer, rate_hz) = best_offer(card.offers(direction).map_err(unusable)?, wanted)
        .ok_or_else(|| missing(request, " with a usable format"))?;
    let block_frames = match *offer.buffer_size() {
        // It reports its period as the only size, but takes any larger one.
        SupportedBufferSize::Range { min, .. } if system == System::Wasapi => {
            request.block_frames.max(min)
        }
        SupportedBufferSize::Range { min, max } => request.block_frames.min(max).max(min),
        SupportedBufferSize::Unknown => request.block_frames,
    };
    let shared_clock_hz = (system == System::CoreAudio).then(usual_hz).and_then(|rate| rate.ok());
    Ok(StreamChoice {
        name: name_of(&card, system),
        format: Format { rate_hz, channels: offer.channels().into() },
        block_frames,
        sample_format: offer.sample_format(),
        is_stand_in,
        moves_clock_from_hz: shared_clock_hz.filter(|&usual_hz| usual_hz != rate_hz),
        card,
    })
}

impl<C> StreamChoice<C> {
    /// Says what follows from using it for sound at `rate_hz`, or refuses to.
    pub fn accept(
        &self,
        direction: StreamDirection,
        rate_hz: u32,
        purpose: RatePolicy,
        notices: &Notices,
    ) -> Result<()> {
        let (name, own_hz) = (&self.name, self.format.rate_hz);
        let side = side_of(direction);
        if own_hz < rate_hz && purpose != RatePolicy::Listening {
            let (user, remedy) = match purpose {
                RatePolicy::Measuring => ("the sweep", format!("measure with `--rate {own_hz}`")),
                _ => ("a scale bridge", "choose another device".into()),
            };
            return Err(Fault::new(format!(
                "the {side} `{name}` runs at {own_hz} Hz, and {user} needs {rate_hz} Hz"
            ))
            .hint(format!("raise its rate in the system's sound settings, or {remedy}"))
            .into());
        }
        if self.is_stand_in {
            notices.note(format!("`--device` has no input, so this is the default one, `{name}`"));
        }
        if let Some(usual_hz) = self.moves_clock_from_hz {
            notices.note(format!(
                "this sets the clock of `{name}` from {usual_hz} to {own_hz} Hz, for all programs"
            ));
        }
        if own_hz != rate_hz {
            notices.note(match direction {
                StreamDirection::Input => format!(
                    "the input `{name}` runs at {own_hz} Hz, and is resampled to {rate_hz} Hz"
                ),
                StreamDirection::Output => format!(
                    "the device lacks {rate_hz} Hz, so the patch is resampled to {own_hz} Hz"
                ),
            });
        }
        Ok(())
    }
}

fn side_of(direction: StreamDirection) -> &'static str {
    if direction == StreamDirection::Input { "input" } else { "output" }
}

fn missing(request: StreamRequest<'_>, reason: &str) -> Fault {
    let called = match request.device {
        DeviceSelector::Named(name) | DeviceSelector::Beside(name) => format!(" called `{name}`"),
        DeviceSelector::Default => String::new(),
    };
    Fault::new(format!("there is no audio {} device{called}{reason}", side_of(request.direction)))
        .hint("`velour devices` lists them, and `velour render PATCH -o out.wav` needs none")
}

/// As many of the channels as can be had, then the nearest rate, the fewest channels, and the best
/// samples.
fn best_offer(
    offers: Vec<SupportedStreamConfigRange>,
    wanted: Format,
) -> Option<(SupportedStreamConfigRange, u32)> {
    let ranked = offers.into_iter().filter_map(|offer| {
        let quality = SAMPLE_FORMATS.iter().position(|&format| format == offer.sample_format())?;
        let rate_hz = wanted.rate_hz.min(offer.max_sample_rate()).max(offer.min_sample_rate());
        let channels = usize::from(offer.channels());
        let rank = (
            Reverse(channels.min(wanted.channels)),
            rate_hz.abs_diff(wanted.rate_hz),
            channels,
            quality,
        );
        (channels > 0 && limits::RATE_HZ.contains(&rate_hz)).then_some((rank, offer, rate_hz))
    });
    ranked.min_by_key(|(rank, ..)| *rank).map(|(_, offer, rate_hz)| (offer, rate_hz))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn channels_come_before_the_rate_and_the_rate_before_the_samples() {
        let offer = |channels, rate_hz, format| {
            SupportedStreamConfigRange::new(
                channels,
                rate_hz,
                rate_hz,
                SupportedBufferSize::Unknown,
                format,
            )
        };
        let offers = vec![
            offer(2, 48_000, SampleFormat::F32),
            offer(2, 44_100, SampleFormat::I16),
            offer(2, 44_100, SampleFormat::I24),
            offer(2, 96_000, SampleFormat::DsdU8),
            offer(8, 48_000, SampleFormat::I32),
        ];
        for (rate_hz, channels, index) in
            [(44_100, 2, 2), (96_000, 1, 0), (44_100, 4, 4), (48_000, 16, 4)]
        {
            assert_eq!(
                best_offer(offers.clone(), Format { rate_hz, channels }).unwrap().0,
                offers[index]
            );
        }
    }
}
