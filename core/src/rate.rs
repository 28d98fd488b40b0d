//! Sample rates, held exactly, and the one rule that turns times into samples.

use std::fmt;

use num_rational::Ratio;

use crate::data::{Quantity, Time, snap};
use crate::tape::Traced;

/// A signal's rate as a multiple of the patch's.
pub type RateRatio = Ratio<u64>;

/// The rate of a signal. It need not be whole: 44.1 kHz decimated by 8 is 5512.5 Hz.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SampleRate(Ratio<u64>);

impl SampleRate {
    /// A whole number of samples per second.
    pub fn new(hertz: u32) -> Self {
        Self(Ratio::from_integer(hertz.into()))
    }

    /// The rate `ratio` times as fast.
    pub fn scaled(self, ratio: RateRatio) -> Self {
        Self(self.0 * ratio)
    }

    /// Samples per second.
    pub fn hertz(self) -> f64 {
        to_f64(self.0)
    }

    /// Samples per second as a numerator and a denominator.
    pub fn fraction(self) -> (u64, u64) {
        self.0.into_raw()
    }

    /// `time` in samples, snapped to a millionth so that 1/3 s × 3 lands on a whole sample.
    pub fn samples(self, time: Time) -> f64 {
        self.traced_samples([time.seconds, time.samples].map(Traced::from)).value()
    }

    /// The same, for the parts of a time that may follow a param.
    #[doc(hidden)]
    pub fn traced_samples(self, [seconds, samples]: [Traced; 2]) -> Traced {
        (seconds * self.hertz() + samples).map(snap)
    }

    /// `time` in whole samples; halves round up.
    pub fn whole_samples(self, time: Time) -> f64 {
        (self.samples(time) + 0.5).floor()
    }

    /// `time` in seconds.
    pub fn seconds(self, time: Time) -> f64 {
        time.seconds + time.samples / self.hertz()
    }
}

impl fmt::Display for SampleRate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        Quantity::hertz(self.hertz()).fmt(formatter)
    }
}

pub(crate) fn to_f64(ratio: Ratio<u64>) -> f64 {
    *ratio.numer() as f64 / *ratio.denom() as f64
}

/// The note that `subject` is converted.
pub fn resampling(subject: &str, from_hz: u32, to_hz: u32) -> String {
    let loss = (to_hz < from_hz).then(|| format!(", which leaves out all above {} Hz", to_hz / 2));
    format!("{subject} is resampled from {from_hz} to {to_hz} Hz{}", loss.unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_half_that_arithmetic_left_short_still_rounds_up() {
        let rate = SampleRate::new(44_100);
        let time = Time { seconds: 0.005 * (1.0 - 1e-12), samples: 0.0 };
        assert!(time.seconds * 44_100.0 < 220.5);
        assert_eq!(rate.whole_samples(time), 221.0);
        assert_eq!(rate.whole_samples(Time { seconds: 0.0, samples: 220.49999 }), 220.0);
    }
}
