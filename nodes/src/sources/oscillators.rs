use std::any::Any;
use std::f32::consts::TAU;

use fearless_simd::dispatch;
use velour_core::circuit::Tunable;
use velour_core::contract::{LANES, Smoothers};

use crate::prelude::*;

pub static SINE: Definition = Definition {
    name: "sine",
    help: "A sine of amplitude 1, for tones and for `mod:`.",
    example: "wet = dry * sine(4Hz, phase: [0deg, 90deg])",
    parameters: &[
        Parameter::new("freq", Kind::FREQUENCY, "the frequency, below half the rate")
            .traced()
            .per_channel()
            .within(0.0, 1e8),
        PHASE,
    ],
    body: Body::Node(build::<false>),
};

pub static PHASOR: Definition = Definition {
    name: "phasor",
    help: "Rises from 0 to 1 and starts again, with no drift. With a negative `freq` it falls.",
    example: "wet = dry * phasor(4Hz, phase: [0deg, 180deg]) ^ 2",
    parameters: &[
        Parameter::new("freq", Kind::FREQUENCY, "the frequency, within half the rate")
            .traced()
            .per_channel(),
        PHASE,
    ],
    body: Body::Node(build::<true>),
};

const PHASE: Parameter =
    Parameter::new("phase", Kind::Quantity(Dimension::ANGLE), "where in its cycle it starts")
        .traced()
        .per_channel()
        .or(Fallback::Quantity(Quantity::new(0.0, Dimension::ANGLE)));

/// Phases are fractions of 2⁶⁴, which wrap by themselves and never drift.
#[derive(Clone, Copy)]
struct Oscillator {
    step: u64,
    start: u64,
    travelled: u64,
    /// How far each lane is ahead of the first, in halves, of which twice as many fit a vector.
    ahead: [[u32; LANES]; 2],
}

impl Oscillator {
    fn new(step: u64, start: u64) -> Self {
        let ahead = [0, 1]
            .map(|half| std::array::from_fn(|lane| halves(step.wrapping_mul(lane as u64))[half]));
        Self { step, start, travelled: 0, ahead }
    }

    #[inline(always)]
    fn fill<const IS_RAMP: bool>(&self, output: &mut [[f32; LANES]]) {
        let (mut first, [highs, lows]) = (self.start.wrapping_add(self.travelled), self.ahead);
        for vector in output {
            let [high, low] = halves(first);
            for (lane, sample) in vector.iter_mut().enumerate() {
                let carry = u32::from(lows[lane] > !low);
                *sample = wave::<IS_RAMP>(high.wrapping_add(highs[lane]).wrapping_add(carry));
            }
            first = first.wrapping_add(self.step.wrapping_mul(LANES as u64));
        }
    }
}

/// The high one first.
#[inline(always)]
fn halves(phase: u64) -> [u32; 2] {
    [(phase >> 32) as u32, phase as u32]
}

fn build<const IS_RAMP: bool>(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let setting = |(cycles, phase_deg): (Traced, Traced)| [cycles, phase_deg / 360.0];
    let settings: Vec<[Traced; 2]> =
        node.traced_in_cycles("freq")?.into_iter().zip(node.each("phase")?).map(setting).collect();
    let oscillator = |[step, start]: &[Traced; 2]| {
        Oscillator::new(fixed_point(step.value()), fixed_point(start.value()))
    };
    let fixed = Oscillators::<IS_RAMP> {
        oscillators: settings.iter().map(oscillator).collect(),
        smoothers: None,
    };
    let smoothed = fixed.clone();
    let output = node.custom(&[], Custom::stateful(0, move || fixed.clone()))?;
    let build =
        move |smoothers| Oscillators::<IS_RAMP> { smoothers: Some(smoothers), ..smoothed.clone() };
    Ok(node.make_tunable(output, Tunable::processor(&(), settings.into_flattened(), build)))
}

fn fixed_point(cycles: f64) -> u64 {
    ((cycles - cycles.floor()) * 2f64.powi(64)) as u64
}

#[derive(Clone)]
struct Oscillators<const IS_RAMP: bool> {
    oscillators: Vec<Oscillator>,
    /// Each channel's step and start in cycles, in the time-varying variant.
    smoothers: Option<Smoothers>,
}

impl<const IS_RAMP: bool> Processor for Oscillators<IS_RAMP> {
    fn process(&mut self, mut io: Io<'_>) {
        let position = io.outputs.position();
        for (channel, oscillator) in self.oscillators.iter_mut().enumerate() {
            if let Some(smoothers) =
                self.smoothers.as_ref().filter(|smoothers| smoothers.are_still(position))
            {
                let [step, start] =
                    [0, 1].map(|index| fixed_point(smoothers.all()[2 * channel + index].target));
                if (step, start) != (oscillator.step, oscillator.start) {
                    let travelled = oscillator.travelled;
                    *oscillator = Oscillator { travelled, ..Oscillator::new(step, start) };
                }
            } else if let Some(smoothers) = &self.smoothers {
                for (frame, sample) in io.outputs.channel(channel).iter_mut().enumerate() {
                    let weights = smoothers.weights(position, frame);
                    let [step, start] = [0, 1]
                        .map(|index| fixed_point(smoothers.all()[2 * channel + index].at(weights)));
                    *sample = wave::<IS_RAMP>(halves(start.wrapping_add(oscillator.travelled))[0]);
                    oscillator.travelled = oscillator.travelled.wrapping_add(step);
                }
                continue;
            }
            dispatch!(io.level, _ => oscillator.fill::<IS_RAMP>(io.outputs.vectors(channel)));
            let advance = oscillator.step.wrapping_mul(io.outputs.frames() as u64);
            oscillator.travelled = oscillator.travelled.wrapping_add(advance);
        }
    }

    fn rewind(&mut self) {
        self.oscillators.iter_mut().for_each(|oscillator| oscillator.travelled = 0);
    }

    fn inherit(&mut self, old: &dyn Any) {
        if let Some(old) = old.downcast_ref::<Self>() {
            for (new, old) in self.oscillators.iter_mut().zip(&old.oscillators) {
                new.travelled = old.travelled;
            }
        }
    }

    fn smoothers(&mut self) -> Option<&mut Smoothers> {
        self.smoothers.as_mut()
    }
}

#[inline(always)]
fn wave<const IS_RAMP: bool>(phase: u32) -> f32 {
    // A step is rounded, so a cycle that should be just over may fall short by a hair.
    const ROUNDING_MARGIN: u32 = 1 << 4;
    if IS_RAMP {
        (phase.wrapping_add(ROUNDING_MARGIN) >> 8) as i32 as f32 / (1 << 24) as f32
    } else {
        sine(phase as i32)
    }
}

/// The sine of `phase` / 2³² cycles: folded into ±90°, then Taylor's series to the 11th power.
#[inline(always)]
fn sine(phase: i32) -> f32 {
    let folded = if phase.unsigned_abs() > 1 << 30 { i32::MIN.wrapping_sub(phase) } else { phase };
    let x = folded as f32 * (TAU / 4_294_967_296.0);
    let square = x * x;
    let mut series = 1.0;
    for divisor in [110.0f32, 72.0, 42.0, 20.0, 6.0] {
        series = 1.0 - square * divisor.recip() * series;
    }
    x * series
}
