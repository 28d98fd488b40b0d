//! Measures a response with a sweep.

use std::path::Path;

use velour_acoustics::sweep::{self, Sweep};
use velour_core::data::{Decibels, Hertz, Response, Time};
use velour_core::rate::SampleRate;
use velour_core::{Fault, limits};
use velour_runtime::audio::AudioReader;
use velour_runtime::stream::{self, Clip};
use velour_runtime::{Failure, Notices, Result};

/// The sweep to play, and how long to listen after it.
#[derive(Clone, Copy, Debug)]
pub struct SweepPlan {
    pub length: Time,
    pub tail: Time,
    pub low: Hertz,
    /// By default half the rate.
    pub high: Option<Hertz>,
    pub level: Decibels,
}

impl SweepPlan {
    pub fn signal(&self, rate_hz: u32) -> Result<Vec<f64>> {
        let rate = f64::from(rate_hz);
        let frames = SampleRate::new(rate_hz).whole_samples(self.length) as usize;
        let (low, high) = (self.low.0 / rate, self.high.map_or(0.5, |high| high.0 / rate));
        if !(0.0 < low
            && low < high
            && high <= 0.5
            && self.level.0 <= 0.0
            && (256..=limits::SAMPLES / 8).contains(&frames))
        {
            let message = format!(
                "a sweep rises from above 0Hz to {}Hz at most, at 0dB or less, in 256 to {} samples",
                rate / 2.0,
                limits::SAMPLES / 8
            );
            return Err(Failure::Usage(Fault::new(message)));
        }
        let full_scale = Sweep { low, high, frames }.samples();
        Ok(full_scale.iter().map(|sample| sample * self.level.gain().0).collect())
    }

    pub fn tail_frames(&self, rate_hz: u32) -> Result<usize> {
        let frames = SampleRate::new(rate_hz).whole_samples(self.tail).max(1.0);
        Response::check_size(8, frames).map_err(Failure::Usage).map(|()| frames as usize)
    }

    /// The sweep and the silence after it, to be played elsewhere.
    pub fn clip(&self, rate_hz: u32) -> Result<Clip> {
        let samples = [self.signal(rate_hz)?, vec![0.0; self.tail_frames(rate_hz)?]].concat();
        Ok(Clip::from_channels(rate_hz, &[samples]))
    }
}

/// When a recording began.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// On the device that played the sweep, at its first frame.
    WithTheSweep,
    /// At any time, perhaps long before.
    ByHand,
}

/// A sweep, and a recording of it at the same rate.
pub struct Take {
    pub sweep: Vec<f64>,
    pub recording: Clip,
    pub start: Start,
}

/// What has been found in a take.
pub struct Measurement {
    pub rate_hz: u32,
    /// In the reference channel, or else in the first that is kept.
    pub arrival_frames: usize,
    played: Vec<f64>,
    heard: Vec<Vec<f64>>,
    /// The frames of a response that come before its wanted length is counted.
    lead_frames: usize,
}

impl Take {
    pub fn from_files(recording: &Path, sweep: &Path, notices: &Notices) -> Result<Self> {
        let recording = Clip::collect(&mut AudioReader::open(recording, notices)?)?;
        let sweep = Box::new(AudioReader::open_file(sweep, notices)?);
        let mut sweep = stream::at_rate(sweep, recording.format.rate_hz)?;
        let sweep = Clip::collect(&mut *sweep)?.channels().remove(0);
        Ok(Self { sweep, recording, start: Start::ByHand })
    }

    /// With no `inputs`, it keeps a device's first channel or all of a file's. A `reference` is a
    /// channel that is wired straight to an output, and stands in for the sweep.
    pub fn measure(
        self,
        inputs: &[usize],
        reference: Option<usize>,
        notices: &Notices,
    ) -> Result<Measurement> {
        let Self { sweep, recording, start } = self;
        let channels = recording.channels();
        let channel = |index: usize| {
            channels.get(index).ok_or_else(|| {
                Fault::new(format!("the recording has no channel {index}"))
                    .hint("channels count from 0")
            })
        };
        let every = if start == Start::ByHand { channels.len() } else { 1 };
        let mut kept = if inputs.is_empty() {
            (0..every).filter(|&index| Some(index) != reference).collect()
        } else {
            inputs.to_vec()
        };
        kept.extend(reference.filter(|_| kept.is_empty()));
        if recording.peak() >= 0.999 {
            notices.warn("the recording reaches full scale, and may have clipped".into());
        }

        let timed = reference.unwrap_or(kept[0]);
        let silent = || {
            Fault::new(format!("the sweep is not heard in input channel {timed}"))
                .hint("check the wiring and the level")
        };
        let whole = sweep::deconvolve(channel(timed)?, &sweep, recording.frames());
        let arrival_frames = sweep::first_arrival(&whole).ok_or_else(silent)?;
        let (played, lead_frames) = match (reference, start) {
            (Some(reference), _) => (channel(reference)?.clone(), 0),
            (None, Start::ByHand) => (sweep, arrival_frames),
            (None, Start::WithTheSweep) => (sweep, 0),
        };
        let heard = kept.iter().map(|&index| channel(index).cloned()).collect::<Result<_, _>>()?;
        Ok(Measurement {
            rate_hz: recording.format.rate_hz,
            arrival_frames,
            played,
            heard,
            lead_frames,
        })
    }
}

impl Measurement {
    pub fn response(&self, frames: usize) -> Clip {
        let of_one =
            |heard: &Vec<f64>| sweep::deconvolve(heard, &self.played, self.lead_frames + frames);
        Clip::from_channels(self.rate_hz, &self.heard.iter().map(of_one).collect::<Vec<_>>())
    }
}
