//! An oscillator's value at each phase.

use std::f32::consts::TAU;

use fearless_simd::{Level, dispatch};
use velour_acoustics::random::Random;
use velour_core::contract::{LANES, smoothstep};

use super::phase::Phase;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Waveform {
    /// From 0 to 1. All others go from −1 to 1.
    Ramp,
    Sine,
    Triangle,
    Square,
    Saw,
    Steps,
    Smooth,
}

impl Waveform {
    pub const SHAPES: [Self; 6] =
        [Self::Sine, Self::Triangle, Self::Square, Self::Saw, Self::Steps, Self::Smooth];
    pub const SHAPE_NAMES: [&str; 6] = ["sine", "triangle", "square", "saw", "steps", "smooth"];

    #[inline(always)]
    pub fn at(self, phase: Phase, random: Random) -> f32 {
        let value = |cycle: u64| (random.bits_at(cycle) >> 40) as f32 / (1 << 23) as f32 - 1.0;
        let (cycle, within) = phase.after(Phase::of_fraction(ROUNDING_MARGIN)).split();
        match self {
            Self::Steps => value(cycle),
            Self::Smooth => {
                let [from, to] = [cycle, cycle.wrapping_add(1)].map(value);
                from + (to - from) * smoothstep(ramp(within))
            }
            _ => self.periodic(phase.split().1),
        }
    }

    /// Each sample is `step` after the one before.
    pub fn fill(
        self,
        level: Level,
        first: Phase,
        step: Phase,
        random: Random,
        output: &mut [[f32; LANES]],
    ) {
        // Each call has one shape, so that its loop is vectorised.
        macro_rules! vectorised {
            ($shape:expr) => {
                dispatch!(level, _ => first.for_each_fraction(step, output, #[inline(always)] |fraction| $shape.periodic(fraction)))
            };
        }
        match self {
            Self::Ramp => vectorised!(Self::Ramp),
            Self::Sine => vectorised!(Self::Sine),
            Self::Triangle => vectorised!(Self::Triangle),
            Self::Square => vectorised!(Self::Square),
            Self::Saw => vectorised!(Self::Saw),
            Self::Steps | Self::Smooth => {
                let phases = std::iter::successors(Some(first), |phase| Some(phase.after(step)));
                for (sample, phase) in output.as_flattened_mut().iter_mut().zip(phases) {
                    *sample = self.at(phase, random);
                }
            }
        }
    }

    /// At `fraction` / 2³² cycles.
    #[inline(always)]
    fn periodic(self, fraction: u32) -> f32 {
        let rising = ramp(fraction.wrapping_add(ROUNDING_MARGIN));
        match self {
            Self::Sine => sine(fraction as i32),
            Self::Triangle => folded(fraction as i32) as f32 / (1 << 30) as f32,
            Self::Square => {
                if rising < 0.5 {
                    1.0
                } else {
                    -1.0
                }
            }
            Self::Saw => 2.0 * rising - 1.0,
            _ => rising,
        }
    }
}

/// A step is rounded, so a cycle that should be just over may fall short by a hair.
const ROUNDING_MARGIN: u32 = 1 << 4;

#[inline(always)]
fn ramp(fraction: u32) -> f32 {
    (fraction >> 8) as i32 as f32 / (1 << 24) as f32
}

/// The angle within ±90° that has the same sine.
#[inline(always)]
fn folded(phase: i32) -> i32 {
    if phase.unsigned_abs() > 1 << 30 { i32::MIN.wrapping_sub(phase) } else { phase }
}

/// The sine of `phase` / 2³² cycles, by Taylor's series to the 11th power.
#[inline(always)]
fn sine(phase: i32) -> f32 {
    let x = folded(phase) as f32 * (TAU / 4_294_967_296.0);
    let square = x * x;
    let mut series = 1.0;
    for divisor in [110.0f32, 72.0, 42.0, 20.0, 6.0] {
        series = 1.0 - square * divisor.recip() * series;
    }
    x * series
}
