//! The `mod:` and `depth:` pair that delays and filters share.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16};
use velour_core::contract::LANES;
use velour_core::fault::SuggestedEdit;

use crate::prelude::*;
use crate::samples::Samples;

pub const MOD: Parameter = Parameter::new(
    "mod",
    Kind::Signal,
    "a signal, clamped to ±1, that moves the setting by `depth`",
)
.optional();

/// The signal `mod`, if the node is modulated.
pub fn control(node: &mut NodeBuilder<'_>, example_depth: &str) -> Result<Option<Wire>, Fault> {
    let lacks = |message: &str, argument: String| {
        Fault::new(message)
            .hint(format!("add `{argument}`"))
            .edit(SuggestedEdit::AddArgument(argument))
    };
    match (node.signal(MOD.name), node.arguments().is_given("depth")) {
        (Some(_), false) => {
            Err(lacks("`mod` needs a `depth`", format!("depth: {example_depth}")).at(MOD.name))
        }
        (None, true) => {
            node.warn(
                lacks("`depth` does nothing without `mod`", "mod: sine(0.5Hz)".into()).at("depth"),
            );
            Ok(None)
        }
        (signal, _) => Ok(signal),
    }
}

/// A sample of `mod` within ±1. One that is not a number counts as zero.
#[inline(always)]
pub fn clamped(sample: f32) -> f32 {
    if sample.is_nan() { 0.0 } else { sample.clamp(-1.0, 1.0) }
}

/// [`clamped`] for a vector.
#[inline(always)]
pub fn clamped_vector<S: Simd>(simd: S, samples: &[f32; LANES]) -> f32x16<S> {
    clamped_samples(f32x16::load_array_ref(simd, samples))
}

#[inline(always)]
pub fn clamped_samples<V: Samples>(samples: V) -> V {
    samples.nan_to_zero().within(-1.0, 1.0)
}
