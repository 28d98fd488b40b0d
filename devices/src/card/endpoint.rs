//! Opens the streams of a device that has been chosen.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use cpal::traits::{DeviceTrait, StreamTrait};
use cpal::{
    BufferSize, FromSample, I24, OutputCallbackInfo, SampleFormat, SizedSample, StreamConfig, U24,
};
use velour_core::Fault;
use velour_files::Result;

use super::callback::Callback;
use super::capture::CaptureFeed;
use super::cards::StreamDirection;
use super::choice::StreamChoice;
use super::health::{Health, Watchdog};
use super::pace::CallbackPace;

/// Integers have no +1, and converting it would wrap round in 24 bits.
const LARGEST_FOR_INTEGERS: f32 = 1.0 - f32::EPSILON;
/// Lets the device's thread notice that it has been unplugged.
const TIMEOUT: Option<Duration> = Some(Duration::from_secs(2));

pub type Endpoint = StreamChoice<cpal::Device>;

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

    /// A device that gets further ahead of the clock than `head_start` is held back.
    pub(crate) fn play(
        &self,
        callback: Callback,
        head_start: Duration,
    ) -> Result<(cpal::Stream, Watchdog)> {
        let watchdog = Watchdog::new(&self.name, StreamDirection::Output);
        let stream =
            with_sample_type!(self.output_stream(callback, head_start, watchdog.health.clone()));
        Ok((self.start(stream)?, watchdog))
    }

    pub(crate) fn capture(&self, feed: CaptureFeed) -> Result<(cpal::Stream, Watchdog)> {
        let watchdog = Watchdog::new(&self.name, StreamDirection::Input);
        Ok((
            self.start(with_sample_type!(self.input_stream(feed, watchdog.health.clone())))?,
            watchdog,
        ))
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
        let mut pace = CallbackPace::new(Instant::now(), self.format.rate_hz, self.block_frames);
        let (counts, mut known_dropouts) = (health.clone(), 0);
        let callback = move |samples: &mut [T], info: &OutputCallbackInfo| {
            let _guard = counts.guard();
            let (now, frames, times) = (Instant::now(), samples.len() / channels, info.timestamp());
            counts.callbacks.fetch_add(1, Relaxed);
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
        self.card.build_output_stream(
            self.config(),
            callback,
            move |error| health.note(error.kind()),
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
        let counts = health.clone();
        let callback = move |samples: &[T], _: &_| {
            let _guard = counts.guard();
            counts.callbacks.fetch_add(u64::from(!samples.is_empty()), Relaxed);
            feed.push(samples.iter().map(|&sample| sample.to_sample()));
        };
        self.card.build_input_stream(
            self.config(),
            callback,
            move |error| health.note(error.kind()),
            TIMEOUT,
        )
    }
}

fn to_device<T: SizedSample + FromSample<f32>>(sample: f32) -> T {
    T::from_sample(if T::FORMAT.is_float() { sample } else { sample.min(LARGEST_FOR_INTEGERS) })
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
}
