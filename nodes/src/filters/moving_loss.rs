//! An attenuation filter whose RT60 is modulated by a signal. For a curve it crossfades between
//! filters that are an octave of decay time apart. Each has a gain under 1, so any blend has too.

use std::f64::consts::{LN_2, LN_10};

use fearless_simd::dispatch;

use crate::maths::functions::{CLAMPED, EXP, PRODUCT};
use crate::prelude::*;

/// How many times its own the loss in dB is, for a decay time that is `depths` octaves longer
/// where `control` is 1.
pub fn scale(node: &mut NodeBuilder<'_>, control: &Wire, depths: &[f64]) -> Wire {
    let clamped = node.shape(control, CLAMPED);
    exponential(node, &clamped, depths.iter().map(|depth| (-depth * LN_2).into()).collect())
}

/// `input` with `scale` times the loss of `levels_db`.
pub fn gain(
    node: &mut NodeBuilder<'_>,
    input: &Wire,
    scale: &Wire,
    levels_db: Vec<Traced>,
) -> Wire {
    let nepers = levels_db.into_iter().map(|level| (level * LN_10 / 20.0).zip(-1e6, f64::max));
    let gain = exponential(node, scale, nepers.collect());
    node.combine([input, &gain], PRODUCT)
}

/// Each of `filtered` has 2 to the power of its number in `octaves` times the loss.
pub fn blend(
    node: &mut NodeBuilder<'_>,
    scale: &Wire,
    filtered: &[Wire],
    octaves: Vec<i32>,
) -> Result<Wire, Fault> {
    let inputs: Vec<&Wire> = std::iter::once(scale).chain(filtered).collect();
    let blend = move || Blend(octaves.iter().map(|&octave| 0.5f32.powi(octave)).collect());
    node.custom(&inputs, Custom::stateless(blend).modulated_by(0))
}

fn exponential(node: &mut NodeBuilder<'_>, input: &Wire, factors: Vec<Traced>) -> Wire {
    let exponent = node.traced_sum(&[(input, &factors)]);
    node.shape(&exponent, EXP)
}

/// For each filter, the reciprocal of its scale.
struct Blend(Vec<f32>);

impl Processor for Blend {
    fn process(&mut self, mut io: Io<'_>) {
        let width = io.outputs.channels();
        for channel in 0..width {
            let (scales, output) = (io.inputs.channel(channel), io.outputs.channel(channel));
            output.fill(0.0);
            for (filtered, per_own) in (width + channel..).step_by(width).zip(&self.0) {
                dispatch!(io.level, _ => for (sum, (scale, x)) in output.iter_mut().zip(scales.iter().zip(io.inputs.channel(filtered))) {
                    // From 0 at half its own scale, through 1, to 0 at twice that.
                    let ratio = scale * per_own;
                    *sum += x * (2.0 * ratio - 1.0).min(2.0 - ratio).max(0.0);
                });
            }
        }
    }
}
