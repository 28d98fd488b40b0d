//! A delay's times and depths as settings that can glide.

use velour_core::circuit::{Mobility, TapSettings};
use velour_core::rate::SampleRate;

use super::gliding_tap::GlidingTaps;
use super::interpolation::Interpolation;
use super::reach::{Reach, rounded};

/// A delay keeps the kernel that it has at rest, so that the change is not heard. One that rounds
/// its time has none, and gets the best there is.
pub fn mobility(lines: &[Reach], is_modulated: bool, rate: SampleRate) -> Mobility {
    let rounds = |line: &Reach| line.interpolation == Interpolation::None && !is_modulated;
    let at_rest = |line: &Reach| {
        [if rounds(line) { rounded(line.time) as f64 } else { line.time }, line.depth]
    };
    let tap = TapSettings {
        times: 2 * lines.len(),
        resting: lines.iter().flat_map(at_rest).collect(),
        shortest: lines.iter().map(Reach::shortest).fold(f64::MAX, f64::min),
        longest: lines.iter().map(|line| line.time + line.depth + 1.0).collect(),
    };
    let kernels: Vec<Interpolation> = lines.iter().map(|line| line.interpolation).collect();
    let settings = lines.iter().flat_map(|line| [line.time, line.depth]).collect();
    Mobility::tap(&(kernels.clone(), is_modulated), settings, tap, move |dials, leeway| {
        GlidingTaps::new(dials, leeway, &kernels, is_modulated, rate)
    })
}

/// For a delay by whole samples that stand for these exact times.
pub fn rounding_mobility(times: &[f64], rate: SampleRate) -> Mobility {
    let line = |&time: &f64| Reach { time, depth: 0.0, interpolation: Interpolation::None };
    mobility(&times.iter().map(line).collect::<Vec<_>>(), false, rate)
}
