//! The choice of device, rate and block, among cards that answer as cpal 0.18's source has each
//! system answer.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use velour_devices::card::cards::StreamDirection::{self, Input, Output};
use velour_devices::card::cards::{Card, Cards, System};
use velour_devices::card::choice::{
    Clock, DeviceSelector, RatePolicy, StreamChoice, StreamRequest, choose,
};
use velour_devices::card::cpal::{
    ErrorKind, SampleFormat, SupportedBufferSize, SupportedStreamConfigRange,
};
use velour_devices::card::duplex::{DeviceChannels, find_pair};
use velour_devices::card::health::{Loss, Watchdog};
use velour_devices::card::names::list;
use velour_files::stream::Format;

use super::heard;

#[derive(Clone, Debug)]
struct Mock {
    system: System,
    id: &'static str,
    description: &'static str,
    /// Of the input and the output.
    channels: [u16; 2],
    /// The first is the present one.
    rates_hz: &'static [u32],
    follows_the_default: bool,
}

/// The first card with a direction is its default.
struct Machine(Vec<Mock>);

impl Card for Mock {
    fn id(&self) -> String {
        self.id.into()
    }

    fn description(&self) -> String {
        self.description.into()
    }

    fn claims(&self, direction: StreamDirection) -> bool {
        self.offers(direction).is_ok_and(|offers| !offers.is_empty())
    }

    fn usual(&self, direction: StreamDirection) -> Result<Format, String> {
        match self.channels[direction as usize] {
            0 => Err("not supported".into()),
            channels => Ok(Format { rate_hz: self.rates_hz[0], channels: channels.into() }),
        }
    }

    fn offers(
        &self,
        direction: StreamDirection,
    ) -> Result<Vec<SupportedStreamConfigRange>, String> {
        let channels = self.channels[direction as usize];
        let rates_hz = match (self.system, direction) {
            (System::CoreAudio, _) => self.rates_hz,
            _ if channels == 0 => &[],
            (System::Wasapi, Output) => &[44_100, 48_000, 96_000, 192_000, 384_000],
            (System::Wasapi, Input) => &self.rates_hz[..1],
            (System::Alsa, _) => self.rates_hz,
        };
        let offer = |&rate_hz: &u32| {
            let (min, max) = if self.system == System::Wasapi {
                (rate_hz / 100, rate_hz / 100)
            } else {
                (15, 4096)
            };
            let sizes = SupportedBufferSize::Range { min, max };
            SupportedStreamConfigRange::new(channels, rate_hz, rate_hz, sizes, SampleFormat::F32)
        };
        Ok(rates_hz.iter().map(offer).collect())
    }
}

impl Cards for Machine {
    type Card = Mock;

    fn system(&self) -> System {
        self.0[0].system
    }

    fn default(&self, direction: StreamDirection) -> Option<Mock> {
        let card = self.0.iter().find(|card| card.channels[direction as usize] > 0)?;
        Some(Mock { follows_the_default: true, ..card.clone() })
    }

    fn all(&self) -> Vec<Mock> {
        self.0.iter().rev().cloned().collect()
    }
}

fn machine(system: System) -> Machine {
    let card = |id, description, channels, rates_hz| Mock {
        system,
        id,
        description,
        channels,
        rates_hz,
        follows_the_default: false,
    };
    Machine(match system {
        System::Wasapi => vec![
            card("{0.0.0.00000000}.{a1}", "Speakers (Realtek(R) Audio)", [0, 2], &[48_000]),
            card("{0.0.1.00000000}.{b2}", "Microphone (Webcam)", [1, 0], &[16_000]),
            card("{0.0.1.00000000}.{c3}", "Analogue 1 + 2 (Focusrite USB)", [2, 0], &[48_000]),
            card("{0.0.0.00000000}.{d4}", "Speakers (Focusrite USB)", [0, 2], &[48_000]),
        ],
        System::CoreAudio => vec![
            card("BuiltInSpeakerDevice", "MacBook Pro Speakers", [0, 2], &[48_000, 44_100, 96_000]),
            card("BuiltInMicrophoneDevice", "MacBook Pro Microphone", [1, 0], &[48_000]),
            card("AppleUSBAudioEngine:1", "Scarlett 2i2", [2, 2], &[44_100, 48_000, 192_000]),
            card("AppleUSBAudioEngine:2", "Scarlett 2i2", [2, 2], &[44_100]),
        ],
        System::Alsa => vec![
            card("default", "Default ALSA Output", [2, 2], &[48_000, 192_000]),
            card("hw:CARD=USB,DEV=0", "Scarlett 2i2, USB Audio", [2, 2], &[48_000]),
        ],
    })
}

fn request(
    device: DeviceSelector<'_>,
    direction: StreamDirection,
    rate_hz: u32,
) -> StreamRequest<'_> {
    StreamRequest {
        device,
        direction,
        rate_hz: Some(rate_hz),
        channels: 2,
        block_frames: 512,
        clock: Clock::Ours,
    }
}

fn chosen(system: System, request: StreamRequest<'_>) -> StreamChoice<Mock> {
    choose(&machine(system), request).unwrap()
}

/// All that is said when it is opened for `request`, or the refusal.
fn said(system: System, request: StreamRequest<'_>, purpose: RatePolicy) -> Result<String, String> {
    let (choice, rate_hz) = (chosen(system, request), request.rate_hz.unwrap());
    let (outcome, words) =
        heard(|notices| choice.accept(request.direction, rate_hz, purpose, notices));
    outcome.map(|()| words).map_err(|error| error.to_string())
}

#[test]
fn a_name_is_looked_for_among_the_cards_of_its_direction() {
    use DeviceSelector::{Beside, Named};
    use System::*;
    for (system, device, direction, name) in [
        (Wasapi, Named("focusrite"), Output, "Speakers (Focusrite USB)"),
        (Wasapi, Named("focusrite"), Input, "Analogue 1 + 2 (Focusrite USB)"),
        (Wasapi, Beside("Speakers (Focusrite USB)"), Input, "Analogue 1 + 2 (Focusrite USB)"),
        (Wasapi, Named("2"), Input, "Analogue 1 + 2 (Focusrite USB)"),
        (Wasapi, Named("speakers"), Output, "Speakers (Realtek(R) Audio)"),
        (CoreAudio, Named("macbook"), Output, "MacBook Pro Speakers"),
        (CoreAudio, Beside("macbook"), Input, "MacBook Pro Microphone"),
        (Alsa, Named("scarlett"), Input, "hw:CARD=USB,DEV=0"),
        (Alsa, Named("default"), Output, "default"),
    ] {
        let found = chosen(system, request(device, direction, 48_000));
        assert_eq!(
            (&*found.name, found.is_stand_in, found.card.follows_the_default),
            (name, false, false)
        );
    }
    assert_eq!(
        chosen(CoreAudio, request(Named("AppleUSBAudioEngine:1"), Input, 48_000))
            .card
            .rates_hz
            .len(),
        3
    );
    assert!(
        chosen(CoreAudio, request(DeviceSelector::Default, Output, 48_000))
            .card
            .follows_the_default
    );
    for system in [Wasapi, CoreAudio] {
        let refusal =
            choose(&machine(system), request(Named("speakers"), Input, 48_000)).unwrap_err();
        assert_eq!(
            refusal.to_string().lines().next(),
            Some("there is no audio input device called `speakers`")
        );
    }
    let words =
        said(CoreAudio, request(Beside("speakers"), Input, 48_000), RatePolicy::Listening).unwrap();
    assert!(words.contains("the default one, `MacBook Pro Microphone`"), "{words}");
}

#[test]
fn each_card_is_listed_once_under_a_name_for_people() {
    let names = |system| {
        list(&machine(system))
            .into_iter()
            .map(|one| format!("{}|{}", one.name, one.remark))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        names(System::Wasapi),
        [
            "Speakers (Realtek(R) Audio)|",
            "Speakers (Focusrite USB)|",
            "Analogue 1 + 2 (Focusrite USB)|",
            "Microphone (Webcam)|"
        ]
    );
    assert_eq!(
        names(System::CoreAudio)[..3],
        [
            "MacBook Pro Speakers|",
            "Scarlett 2i2|AppleUSBAudioEngine:2",
            "Scarlett 2i2|AppleUSBAudioEngine:1"
        ]
    );
    assert_eq!(names(System::Alsa)[0], "default|Default ALSA Output");
}

#[test]
fn windows_plays_at_its_mixers_rate_and_takes_any_larger_block() {
    let fast = request(DeviceSelector::Default, Output, 192_000);
    assert_eq!(chosen(System::Wasapi, fast).format.rate_hz, 48_000);
    assert!(
        said(System::Wasapi, fast, RatePolicy::Listening)
            .unwrap()
            .contains("resampled to 48000 Hz")
    );
    assert!(
        said(System::Wasapi, fast, RatePolicy::ScaleModel).unwrap_err().contains("needs 192000 Hz")
    );
    let block =
        |system, block_frames| chosen(system, StreamRequest { block_frames, ..fast }).block_frames;
    assert_eq!([64, 8192].map(|frames| block(System::Wasapi, frames)), [480, 8192]);
    assert_eq!([8, 8192].map(|frames| block(System::CoreAudio, frames)), [15, 4096]);
}

#[test]
fn a_mac_says_that_it_sets_the_clock_and_leaves_one_that_is_taken() {
    let fast = request(DeviceSelector::Named("AppleUSBAudioEngine:1"), Output, 192_000);
    let words = said(System::CoreAudio, fast, RatePolicy::Listening).unwrap();
    assert_eq!(
        words,
        "this sets the clock of `Scarlett 2i2` from 44100 to 192000 Hz, for all programs"
    );
    let taken = StreamRequest { clock: Clock::Taken, ..fast };
    let words = said(System::CoreAudio, taken, RatePolicy::Listening).unwrap();
    assert_eq!(words, "the device lacks 192000 Hz, so the patch is resampled to 44100 Hz");
    assert_eq!(
        said(
            System::Alsa,
            StreamRequest { device: DeviceSelector::Default, ..taken },
            RatePolicy::ScaleModel
        ),
        Ok(String::new())
    );
}

#[test]
fn a_slow_input_is_resampled_with_a_word_and_refused_for_a_measurement() {
    let slow = request(DeviceSelector::Named("scarlett"), Input, 192_000);
    assert!(
        said(System::Alsa, slow, RatePolicy::Listening)
            .unwrap()
            .contains("48000 Hz, and is resampled to 192000 Hz")
    );
    assert!(
        said(System::Alsa, slow, RatePolicy::ScaleModel)
            .unwrap_err()
            .contains("a scale bridge needs 192000 Hz")
    );
    let measure = |system, rate_hz| {
        let sides = [DeviceSelector::Default, DeviceSelector::Named("USB")]
            .map(|device| DeviceChannels { device, channels: &[0] });
        let (found, _) =
            heard(|notices| find_pair(&machine(system), sides, Some(rate_hz), 512, notices));
        found.map(|pair| pair.map(|one| one.format.rate_hz)).map_err(|error| error.to_string())
    };
    for (system, side) in [(System::Alsa, "the input"), (System::Wasapi, "the output")] {
        assert!(measure(system, 192_000).unwrap_err().starts_with(side));
        assert_eq!(measure(system, 48_000), Ok([48_000; 2]));
    }
}

#[test]
fn a_stream_that_stalls_or_is_changed_is_lost_and_a_new_default_is_a_dropout() {
    let (mut watchdog, start) = (Watchdog::new("Mic", Input), Instant::now());
    for second in 1..10 {
        watchdog.health.callbacks.fetch_add(1, Relaxed);
        assert_eq!(watchdog.loss(start + Duration::from_secs(second)), None);
    }
    let losses = [11, 13].map(|second| watchdog.loss(start + Duration::from_secs(second)));
    assert_eq!(losses, [None, Some(Loss::Gone)]);
    assert_eq!(watchdog.describe(Loss::Gone), "the input `Mic` has gone away");
    for (error, loss, dropouts) in [
        (ErrorKind::DeviceChanged, None, 1),
        (ErrorKind::RealtimeDenied, None, 0),
        (ErrorKind::StreamInvalidated, Some(Loss::Changed), 0),
        (ErrorKind::DeviceNotAvailable, Some(Loss::Gone), 0),
    ] {
        let mut watchdog = Watchdog::new("Speakers", Output);
        watchdog.health.note(error);
        assert_eq!(
            (watchdog.loss(start), watchdog.health.dropouts.load(Relaxed)),
            (loss, dropouts)
        );
    }
}
