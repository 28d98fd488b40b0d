//! Audio that is held whole in memory.

use velour_core::data::Response;
use velour_core::rate::resampling;

use super::resampled::conversion;
use super::{BoxedStream, CHUNK_SAMPLES, Format, Stream, deinterleave};
use crate::error::Result;
use crate::notices::Notices;

/// Interleaved samples in memory.
#[derive(Clone, Debug)]
pub struct Clip {
    pub format: Format,
    pub samples: Vec<f32>,
}

impl Clip {
    /// A 1 at the first sample of one channel.
    pub fn impulse(rate_hz: u32) -> Self {
        Self { format: Format { rate_hz, channels: 1 }, samples: vec![1.0] }
    }

    /// All of `stream`, unless that is more than a response can hold.
    pub fn collect(stream: &mut dyn Stream) -> Result<Self> {
        Self::collect_first(stream, u64::MAX)
    }

    pub fn collect_first(stream: &mut dyn Stream, frames: u64) -> Result<Self> {
        let (mut samples, most) =
            (Vec::new(), (frames as usize).saturating_mul(stream.format().channels));
        while samples.len() < most && stream.pull(&mut samples)? {
            Response::check_size(1, samples.len() as f64)?;
        }
        samples.truncate(most);
        Ok(Self { format: stream.format(), samples })
    }

    /// The clip with these channels, padded with zeros to the longest.
    pub fn from_channels(rate_hz: u32, channels: &[Vec<f64>]) -> Self {
        let frames = channels.iter().map(Vec::len).max().unwrap_or(0);
        let frame = |frame: usize| {
            channels.iter().map(move |channel| *channel.get(frame).unwrap_or(&0.0) as f32)
        };
        Self {
            format: Format { rate_hz, channels: channels.len() },
            samples: (0..frames).flat_map(frame).collect(),
        }
    }

    pub fn of_response(response: &Response) -> Self {
        let channels = response.channels();
        let frame = |frame: usize| channels.iter().map(move |channel| channel[frame]);
        Self {
            format: Format { rate_hz: response.rate_hz(), channels: channels.len() },
            samples: (0..response.frames()).flat_map(frame).collect(),
        }
    }

    pub fn to_response(&self) -> Result<Response> {
        Response::check_size(self.format.channels, self.frames() as f64)?;
        let mut channels = vec![Vec::new(); self.format.channels];
        deinterleave(&self.samples, &mut channels);
        Ok(Response::new(self.format.rate_hz, channels)?)
    }

    pub fn frames(&self) -> usize {
        self.samples.len() / self.format.channels
    }

    pub fn channels(&self) -> Vec<Vec<f64>> {
        let mut channels = vec![Vec::with_capacity(self.frames()); self.format.channels];
        deinterleave(&self.samples, &mut channels);
        channels
    }

    pub fn channel(&self, index: usize) -> Vec<f64> {
        self.samples.chunks_exact(self.format.channels).map(|frame| frame[index].into()).collect()
    }

    /// With only its first channels.
    #[must_use]
    pub fn first_channels(mut self, count: usize) -> Self {
        let (channels, mut index) = (self.format.channels, 0);
        if count < channels {
            self.samples.retain(|_| {
                index += 1;
                (index - 1) % channels < count
            });
            self.format.channels = count;
        }
        self
    }

    pub fn peak(&self) -> f32 {
        self.samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak))
    }

    /// The clip, called `name`, at another rate, with its frequency response kept.
    pub fn as_filter_at(self, rate_hz: u32, name: &str, notices: &Notices) -> Result<Self> {
        match self.format.rate_hz == rate_hz {
            true => Ok(self),
            false => self.to_filter_at(rate_hz, name, notices),
        }
    }

    /// The same for a rate that differs. It holds only one channel at a time in f64.
    pub fn to_filter_at(&self, rate_hz: u32, name: &str, notices: &Notices) -> Result<Self> {
        let (conversion, channels) =
            (conversion(self.format.rate_hz, rate_hz)?, self.format.channels);
        Response::check_size(channels, conversion.frames(self.frames() as u64) as f64)?;
        let mut samples = Vec::new();
        if !self.samples.is_empty() {
            notices.note(resampling(name, self.format.rate_hz, rate_hz));
            for index in 0..channels {
                let converted = conversion.filter(&self.channel(index));
                samples.resize(samples.len().max(converted.len() * channels), 0.0);
                let frames = samples.chunks_exact_mut(channels).zip(converted);
                frames.for_each(|(frame, sample)| frame[index] = sample as f32);
            }
        }
        Ok(Self { format: Format { rate_hz, channels }, samples })
    }

    pub fn into_stream(self) -> BoxedStream {
        Box::new(ClipStream { clip: self, next: 0 })
    }
}

struct ClipStream {
    clip: Clip,
    next: usize,
}

impl Stream for ClipStream {
    fn format(&self) -> Format {
        self.clip.format
    }

    fn expected_frames(&self) -> Option<u64> {
        Some(self.clip.frames() as u64)
    }

    fn pull(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        let end = self
            .clip
            .samples
            .len()
            .min(self.next + CHUNK_SAMPLES.next_multiple_of(self.clip.format.channels));
        samples.extend_from_slice(&self.clip.samples[self.next..end]);
        Ok(std::mem::replace(&mut self.next, end) < end)
    }
}
