use std::any::Any;
use std::f32::consts::TAU;

use fearless_simd::dispatch;
use velour_core::Fault;
use velour_core::call::{Body, Definition, Fallback, Kind, NodeBuilder, Parameter};
use velour_core::circuit::{Custom, Mobility, Wire};
use velour_core::contract::{Dials, Io, Processor};
use velour_core::data::{Dimension, Quantity};

pub static SINE: Definition = Definition {
    name: "sine",
    help: "A sine of amplitude 1, for tones and for `mod:`.",
    example: "wet = dry * sine(4Hz, phase: [0deg, 90deg])",
    parameters: &[
        Parameter::new("freq", Kind::FREQUENCY, "the frequency, below half the rate")
            .per_channel()
            .within(0.0, 1e8),
        Parameter::new("phase", Kind::Quantity(Dimension::ANGLE), "where in its cycle it starts")
            .per_channel()
            .or(Fallback::Quantity(Quantity::new(0.0, Dimension::ANGLE))),
    ],
    body: Body::Node(build),
};

/// Phases are fractions of 2⁶⁴, which wrap by themselves and never drift.
#[derive(Clone, Copy)]
struct Oscillator {
    step: u64,
    start: u64,
    travelled: u64,
}

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let setting = |(cycles, phase): (f64, Quantity)| {
        [cycles, phase.amount_in(Dimension::ANGLE).unwrap_or(0.0) / 360.0]
    };
    let settings: Vec<[f64; 2]> =
        node.each_in_cycles("freq")?.into_iter().zip(node.each("phase")?).map(setting).collect();
    let oscillator = |&[step, start]: &[f64; 2]| Oscillator {
        step: fixed_point(step),
        start: fixed_point(start),
        travelled: 0,
    };
    let resting = Sine { oscillators: settings.iter().map(oscillator).collect(), dials: None };
    let gliding = resting.clone();
    let output = node.custom(&[], Custom::stateful(0, move || resting.clone()))?;
    let build = move |dials| Sine { dials: Some(dials), ..gliding.clone() };
    Ok(node.mobile(output, Mobility::processor(&(), settings.into_flattened(), build)))
}

fn fixed_point(cycles: f64) -> u64 {
    (cycles.rem_euclid(1.0) * 2f64.powi(64)) as u64
}

#[derive(Clone)]
struct Sine {
    oscillators: Vec<Oscillator>,
    /// Each channel's step and start in cycles, while they glide.
    dials: Option<Dials>,
}

impl Processor for Sine {
    fn process(&mut self, mut io: Io<'_>) {
        let position = io.outputs.position();
        for (channel, oscillator) in self.oscillators.iter_mut().enumerate() {
            if let Some(dials) = &self.dials {
                for (frame, sample) in io.outputs.channel(channel).iter_mut().enumerate() {
                    let remainder = dials.remainder(position, frame);
                    let [step, start] = [0, 1]
                        .map(|index| fixed_point(dials.all()[2 * channel + index].at(remainder)));
                    *sample = sine((start.wrapping_add(oscillator.travelled) >> 32) as i32);
                    oscillator.travelled = oscillator.travelled.wrapping_add(step);
                }
                continue;
            }
            let (first, step) =
                (oscillator.start.wrapping_add(oscillator.travelled), oscillator.step);
            dispatch!(io.level, _ => for (offset, sample) in io.outputs.channel(channel).iter_mut().enumerate() {
                *sample = sine((first.wrapping_add(step.wrapping_mul(offset as u64)) >> 32) as i32);
            });
            oscillator.travelled =
                oscillator.travelled.wrapping_add(step.wrapping_mul(io.outputs.frames() as u64));
        }
    }

    fn inherit(&mut self, old: &dyn Any) {
        if let Some(old) = old.downcast_ref::<Self>() {
            self.oscillators
                .iter_mut()
                .zip(&old.oscillators)
                .for_each(|(new, old)| new.travelled = old.travelled);
        }
    }

    fn dials(&mut self) -> Option<&mut Dials> {
        self.dials.as_mut()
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
