//! Converts a stream to another sample rate, with no shift in time.

use velour_acoustics::resample::{Conversion, Resampler};
use velour_core::Fault;
use velour_core::rate::resampling;

use super::{BoxedStream, Format, Stream};
use crate::error::Result;
use crate::notices::Notices;

/// `stream` is called `name` in the note of that.
pub fn at_rate(
    stream: BoxedStream,
    rate_hz: u32,
    name: &str,
    notices: &Notices,
) -> Result<BoxedStream> {
    let format = stream.format();
    let conversion = conversion(format.rate_hz, rate_hz)?;
    if conversion.is_identity() {
        return Ok(stream);
    }
    notices.note(resampling(name, format.rate_hz, rate_hz));
    let resampler = Resampler::new(conversion, format.channels);
    let format = Format { rate_hz, ..format };
    Ok(Box::new(Resampled {
        stream,
        format,
        conversion,
        resampler,
        pending: Vec::new(),
        taken: 0,
        made: 0,
        has_ended: false,
    }))
}

pub fn conversion(from_hz: u32, to_hz: u32) -> Result<Conversion> {
    let conversion = Conversion::new(from_hz.into(), to_hz.into());
    conversion.ok_or_else(|| {
        Fault::new(format!("cannot resample from {from_hz} Hz to {to_hz} Hz")).into()
    })
}

struct Resampled {
    stream: BoxedStream,
    format: Format,
    conversion: Conversion,
    resampler: Resampler,
    pending: Vec<f32>,
    /// Frames pulled from the stream, and frames out of the resampler, its delay included.
    taken: u64,
    made: u64,
    has_ended: bool,
}

impl Stream for Resampled {
    fn format(&self) -> Format {
        self.format
    }

    fn expected_frames(&self) -> Option<u64> {
        self.stream.expected_frames().map(|frames| self.conversion.frames(frames))
    }

    fn pull(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        let channels = self.format.channels;
        let needed = self.resampler.input_frames() * channels;
        while !self.has_ended && self.pending.len() < needed {
            let before = self.pending.len();
            self.has_ended = !self.stream.pull(&mut self.pending)?;
            self.taken += ((self.pending.len() - before) / channels) as u64;
        }
        let start = self.resampler.delay_frames() as u64;
        let end = start + self.conversion.frames(self.taken);
        if self.has_ended && self.made >= end {
            return Ok(false);
        }
        self.pending.resize(self.pending.len().max(needed), 0.0);
        let input: Vec<f64> = self.pending.drain(..needed).map(f64::from).collect();
        for frame in self.resampler.process(&input).chunks_exact(channels) {
            if (start..end).contains(&self.made) {
                samples.extend(frame.iter().map(|&sample| sample as f32));
            }
            self.made += 1;
        }
        Ok(true)
    }
}
