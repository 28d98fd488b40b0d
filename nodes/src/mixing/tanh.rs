use fearless_simd::{Level, dispatch};
use velour_core::circuit::{Real, Shaper};

use crate::prelude::*;

pub static TANH: Definition = Definition {
    name: "tanh",
    help: "Saturates softly towards ±1, with unit gain for quiet signals.",
    example: "wet = dry -> gain(12dB) -> tanh()",
    parameters: &[INPUT],
    body: Body::Node(|node| Ok(node.shape(&node.input()?, SHAPER))),
};

const SHAPER: Shaper = Shaper { sample: tanh, block, formula: Some(|x| tanh(x)) };

/// A minimax rational fit on ±9, where tanh reaches 1 in f32. Rounding leaves an error of 4e-7.
#[inline(always)]
fn tanh<T: Real>(x: T) -> T {
    let x = x.clamp_symmetric(9.0);
    let square = x * x;
    let fourth = square * square;
    // Estrin's scheme: in a one-sample loop the length of the dependency chain is the cost.
    let polynomial = |[c1, c2, c3, c4]: [f32; 4]| {
        (square * c1 + 1.0) + fourth * (square * c3 + c2) + fourth * fourth * c4
    };
    let numerator = polynomial([0.133_839_76, 0.003_498_99, 2.066_116_2e-5, 1.341_968_2e-8]);
    let denominator = polynomial([0.467_172_98, 0.025_890_183, 3.291_028_6e-4, 7.804_672_5e-7]);
    (x * numerator / denominator).clamp_symmetric(1.0)
}

fn block(level: Level, input: &[f32], output: &mut [f32]) {
    dispatch!(level, _ => for (output, &x) in output.iter_mut().zip(input) {
        *output = tanh(x);
    });
}
