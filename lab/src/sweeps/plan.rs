//! The sweep that Velour plays or writes.

use velour_acoustics::sweep::Sweep;
use velour_core::data::{Decibels, Hertz, Response, Time};
use velour_core::rate::SampleRate;
use velour_core::{Fault, limits};
use velour_files::stream::Clip;
use velour_files::{Failure, Result};

/// The sweep to play, and how long to listen after it.
#[derive(Clone, Copy, Debug)]
pub struct SweepPlan {
    pub length: Time,
    pub tail: Time,
    pub low: Hertz,
    /// By default half the sample rate.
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
