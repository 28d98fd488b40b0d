//! A delay's times and modulation depths as tunable settings.

use velour_core::circuit::{TapSettings, Tunable};
use velour_core::data::snap;
use velour_core::rate::SampleRate;
use velour_core::tape::Traced;

use super::interpolation::Interpolation;
use super::smoothed_tap::SmoothedTaps;
use super::tap_position::{TapPosition, rounded};

/// A [`TapPosition`] that may follow a param.
#[derive(Clone, Copy)]
pub struct LineSettings {
    pub time: Traced,
    pub depth: Traced,
    pub interpolation: Interpolation,
}

impl LineSettings {
    pub fn reach(&self) -> TapPosition {
        let Self { time, depth, interpolation } = *self;
        TapPosition { time: time.value(), depth: depth.value(), interpolation }
    }

    pub fn shortest(&self) -> Traced {
        (self.time - self.depth).map(snap)
    }

    /// As [`TapPosition::nearest`].
    fn nearest(&self) -> Traced {
        match self.interpolation {
            Interpolation::None => whole_samples(self.shortest()),
            kernel => self.shortest().zip(kernel.reach() as f64, |shortest, reach| {
                (shortest.floor() + 1.0 - reach).max(0.0)
            }),
        }
    }
}

/// The variant keeps the fixed delay's interpolator, so that the swap is not heard. An integer
/// delay has none, and gets a sinc.
pub fn tunable(lines: &[LineSettings], is_modulated: bool, rate: SampleRate) -> Tunable {
    let at_rest = |line: &LineSettings| {
        let rounds = line.interpolation == Interpolation::None && !is_modulated;
        [if rounds { whole_samples(line.time) } else { line.time }, line.depth]
    };
    let tap = TapSettings {
        times: 2 * lines.len(),
        fixed: lines.iter().flat_map(at_rest).collect(),
        shortest: least(lines.iter().map(LineSettings::shortest)),
        lookahead: least(lines.iter().map(LineSettings::nearest)),
        longest: lines.iter().map(|line| line.time + line.depth + 1.0).collect(),
    };
    let kernels: Vec<Interpolation> = lines.iter().map(|line| line.interpolation).collect();
    let settings = lines.iter().flat_map(|line| [line.time, line.depth]).collect();
    Tunable::tap(&(kernels.clone(), is_modulated), settings, tap, move |smoothers, range| {
        SmoothedTaps::new(smoothers, range, &kernels, is_modulated, rate)
    })
}

/// For an integer delay that rounds these times.
pub fn whole_delay_tunable(times: &[Traced], rate: SampleRate) -> Tunable {
    let line = |&time| LineSettings { time, depth: 0.0.into(), interpolation: Interpolation::None };
    tunable(&times.iter().map(line).collect::<Vec<_>>(), false, rate)
}

pub fn whole_samples(time: Traced) -> Traced {
    time.map(|time| rounded(time) as f64)
}

pub fn least(numbers: impl Iterator<Item = Traced>) -> Traced {
    numbers.reduce(|least, next| least.zip(next, f64::min)).unwrap_or(0.0.into())
}
