//! Sound cards, through cpal.

use std::cmp::Reverse;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{
    BufferSize, ErrorKind, FromSample, I24, OutputCallbackInfo, SampleFormat, SizedSample,
    StreamConfig, SupportedBufferSize, SupportedStreamConfigRange, U24,
};
use velour_core::{Fault, limits};

use super::callback::Callback;
use super::capture::CaptureFeed;
use super::pace::Pace;
use crate::error::Result;
use crate::stream::Format;

/// Best first.
const SAMPLE_FORMATS: [SampleFormat; 12] = {
    use SampleFormat::*;
    [F32, F64, I32, U32, I24, U24, I64, U64, I16, U16, I8, U8]
};

/// Integers have no +1, and converting it would wrap round in 24 bits.
const LARGEST_FOR_INTEGERS: f32 = 1.0 - f32::EPSILON;
/// Lets the device's thread notice that it has been unplugged.
const TIMEOUT: Option<Duration> = Some(Duration::from_secs(2));

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Input,
    Output,
}

/// A device as `velour devices` lists it.
pub struct Listing {
    pub name: String,
    pub description: String,
    pub input: Option<Format>,
    pub output: Option<Format>,
}

/// What the streams' callbacks have seen.
#[derive(Default)]
pub struct Health {
    pub dropouts: AtomicU64,
    pub is_lost: AtomicBool,
}

/// One direction of a device, and how it is going to be opened.
pub struct Endpoint {
    device: cpal::Device,
    pub name: String,
    pub format: Format,
    pub block_frames: u32,
    sample_format: SampleFormat,
}

/// Keeps ALSA from printing a line for each device that it tries on this thread.
pub(crate) fn silence_library() {
    #[cfg(target_os = "linux")]
    drop(alsa::Output::local_error_handler());
}

/// The devices that can be opened, the default first.
pub fn list() -> Vec<Listing> {
    let listing = |device: cpal::Device| {
        let [input, output] =
            [Flow::Input, Flow::Output].map(|direction| usual_format(&device, direction).ok());
        input.or(output).map(|_| Listing {
            name: name_of(&device),
            description: description_of(&device),
            input,
            output,
        })
    };
    // `null` makes no sound, and asking `jack` prints its library's complaints. Both can be named.
    let is_listed = |device: &cpal::Device| !["null", "jack"].contains(&name_of(device).as_str());
    devices(Flow::Output).into_iter().filter(is_listed).filter_map(listing).collect()
}

fn devices(direction: Flow) -> Vec<cpal::Device> {
    silence_library();
    let host = cpal::default_host();
    let default = if direction == Flow::Input {
        host.default_input_device()
    } else {
        host.default_output_device()
    };
    let others =
        host.devices().into_iter().flatten().filter(|device| Some(device) != default.as_ref());
    default.iter().cloned().chain(others).collect()
}

fn name_of(device: &cpal::Device) -> String {
    device.id().map_or_else(|_| description_of(device), |id| id.id().into())
}

fn description_of(device: &cpal::Device) -> String {
    device.description().map(|description| description.name().to_owned()).unwrap_or_default()
}

fn usual_format(
    device: &cpal::Device,
    direction: Flow,
) -> std::result::Result<Format, cpal::Error> {
    let config = if direction == Flow::Input {
        device.default_input_config()
    } else {
        device.default_output_config()
    }?;
    Ok(Format { rate_hz: config.sample_rate(), channels: config.channels().into() })
}

/// The rate nearest to `rate_hz`, then the fewest channels that are enough, then the best samples.
fn choose(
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

/// Calls a generic method with the type of the endpoint's samples.
macro_rules! with_sample_type {
    ($endpoint:ident.$method:ident($($argument:expr),*)) => {
        match $endpoint.sample_format {
            SampleFormat::F64 => $endpoint.$method::<f64>($($argument),*),
            SampleFormat::I8 => $endpoint.$method::<i8>($($argument),*),
            SampleFormat::I16 => $endpoint.$method::<i16>($($argument),*),
            SampleFormat::I24 => $endpoint.$method::<I24>($($argument),*),
            SampleFormat::I32 => $endpoint.$method::<i32>($($argument),*),
            SampleFormat::I64 => $endpoint.$method::<i64>($($argument),*),
            SampleFormat::U8 => $endpoint.$method::<u8>($($argument),*),
            SampleFormat::U16 => $endpoint.$method::<u16>($($argument),*),
            SampleFormat::U24 => $endpoint.$method::<U24>($($argument),*),
            SampleFormat::U32 => $endpoint.$method::<u32>($($argument),*),
            SampleFormat::U64 => $endpoint.$method::<u64>($($argument),*),
            _ => $endpoint.$method::<f32>($($argument),*),
        }
    };
}

impl Endpoint {
    /// Only a device with no clock, such as ALSA's `null`, gets this far ahead of it.
    pub const HEAD_START: Duration = Duration::from_secs(1);

    /// The device with this name or part of one, or the default, as near to the wishes as it gets.
    pub fn find(
        name: Option<&str>,
        direction: Flow,
        rate_hz: Option<u32>,
        channels: usize,
        block_frames: u32,
    ) -> Result<Self> {
        let devices = devices(direction);
        let is_like = |device: &&cpal::Device, name: &str| {
            format!("{} {}", name_of(device), description_of(device))
                .to_lowercase()
                .contains(&name.to_lowercase())
        };
        let device = match name {
            None => devices.first(),
            Some(name) => devices
                .iter()
                .find(|device| name_of(device) == name)
                .or_else(|| devices.iter().find(|device| is_like(device, name))),
        };
        let side = if direction == Flow::Input { "input" } else { "output" };
        let missing = |reason: String| {
            let called = name.map_or(String::new(), |name| format!(" called `{name}`"));
            Fault::new(format!("there is no audio {side} device{called}{reason}")).hint(
                "`velour devices` lists them, and `velour render PATCH -o out.wav` needs none",
            )
        };
        let device = device.ok_or_else(|| missing(String::new()))?.clone();
        let unusable = |error: cpal::Error| missing(format!(" that can be opened ({error})"));
        let rate_hz = match rate_hz {
            Some(rate_hz) => rate_hz,
            None => usual_format(&device, direction).map_err(unusable)?.rate_hz,
        };
        let offers = match direction {
            Flow::Input => device.supported_input_configs().map(Iterator::collect),
            Flow::Output => device.supported_output_configs().map(Iterator::collect),
        };
        let (offer, rate_hz) = choose(offers.map_err(unusable)?, Format { rate_hz, channels })
            .ok_or_else(|| missing(" with a usable format".into()))?;
        let block_frames = match *offer.buffer_size() {
            SupportedBufferSize::Range { min, max } => block_frames.min(max).max(min),
            SupportedBufferSize::Unknown => block_frames,
        };
        let format = Format { rate_hz, channels: offer.channels().into() };
        Ok(Self {
            name: name_of(&device),
            device,
            format,
            block_frames,
            sample_format: offer.sample_format(),
        })
    }

    /// A device that gets further ahead of the clock than `head_start` is held back.
    pub fn play(
        &self,
        callback: Callback,
        head_start: Duration,
        health: Arc<Health>,
    ) -> Result<cpal::Stream> {
        self.start(with_sample_type!(self.output_stream(callback, head_start, health)))
    }

    pub fn capture(&self, feed: CaptureFeed, health: Arc<Health>) -> Result<cpal::Stream> {
        self.start(with_sample_type!(self.input_stream(feed, health)))
    }

    fn start(
        &self,
        stream: std::result::Result<cpal::Stream, cpal::Error>,
    ) -> Result<cpal::Stream> {
        let started = stream.and_then(|stream| stream.play().map(|()| stream));
        Ok(started.map_err(|error| {
            Fault::new(format!("cannot open the device `{}`: {error}", self.name))
                .hint("try another `--block` or `--device`")
        })?)
    }

    fn config(&self) -> StreamConfig {
        StreamConfig {
            channels: self.format.channels as u16,
            sample_rate: self.format.rate_hz,
            buffer_size: BufferSize::Fixed(self.block_frames),
        }
    }

    fn output_stream<T: SizedSample + FromSample<f32>>(
        &self,
        mut callback: Callback,
        head_start: Duration,
        health: Arc<Health>,
    ) -> std::result::Result<cpal::Stream, cpal::Error> {
        let channels = self.format.channels;
        let mut pace = Pace::new(Instant::now(), self.format.rate_hz, self.block_frames);
        let (counts, mut known_dropouts) = (health.clone(), 0);
        let callback = move |samples: &mut [T], info: &OutputCallbackInfo| {
            let (now, frames, times) = (Instant::now(), samples.len() / channels, info.timestamp());
            // One that the device has just reported is not counted twice.
            if pace.is_late(now) && counts.dropouts.load(Relaxed) == known_dropouts {
                counts.dropouts.fetch_add(1, Relaxed);
            }
            known_dropouts = counts.dropouts.load(Relaxed);
            pace.give(now, frames, times.playback.saturating_duration_since(times.callback));
            callback.fill(samples, channels, to_device);
            if pace.is_racing(now, head_start) {
                std::thread::sleep(pace.length(frames as u64));
            }
        };
        self.device.build_output_stream(
            self.config(),
            callback,
            move |error| health.note(&error),
            TIMEOUT,
        )
    }

    fn input_stream<T: SizedSample>(
        &self,
        mut feed: CaptureFeed,
        health: Arc<Health>,
    ) -> std::result::Result<cpal::Stream, cpal::Error>
    where
        f32: FromSample<T>,
    {
        let callback =
            move |samples: &[T], _: &_| feed.push(samples.iter().map(|&sample| sample.to_sample()));
        self.device.build_input_stream(
            self.config(),
            callback,
            move |error| health.note(&error),
            TIMEOUT,
        )
    }
}

fn to_device<T: SizedSample + FromSample<f32>>(sample: f32) -> T {
    T::from_sample(if T::FORMAT.is_float() { sample } else { sample.min(LARGEST_FOR_INTEGERS) })
}

impl Health {
    /// ALSA calls this on the audio thread.
    fn note(&self, error: &cpal::Error) {
        match error.kind() {
            ErrorKind::Xrun => _ = self.dropouts.fetch_add(1, Relaxed),
            ErrorKind::DeviceNotAvailable | ErrorKind::StreamInvalidated => {
                self.is_lost.store(true, Relaxed)
            }
            // PulseAudio gives passing errors while it starts. One that lasts shows as a stall.
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn full_scale_does_not_wrap_round() {
        assert_eq!(
            [1.0, -1.0].map(|sample| to_device::<I24>(sample).inner()),
            [(1 << 23) - 1, -(1 << 23)]
        );
        assert_eq!([1.0, 0.0, -1.0].map(to_device::<u8>), [255, 128, 0]);
        assert_eq!(to_device::<f32>(1.0), 1.0);
    }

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
                choose(offers.clone(), Format { rate_hz, channels }).unwrap().0,
                offers[index]
            );
        }
    }
}
