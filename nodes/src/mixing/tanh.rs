use fearless_simd::{Level, dispatch};
use velour_core::call::{Body, Definition, INPUT};
use velour_core::circuit::Shaper;

pub static TANH: Definition = Definition {
    name: "tanh",
    help: "Saturates softly towards ±1, with unit gain for quiet signals.",
    example: "wet = dry -> gain(12dB) -> tanh()",
    parameters: &[INPUT],
    body: Body::Node(|node| Ok(node.shape(&node.input()?, Shaper { sample: tanh, block }))),
};

/// A minimax rational fit on ±9, where tanh reaches 1 in f32. Rounding leaves an error of 4e-7.
#[inline(always)]
fn tanh(x: f32) -> f32 {
    let x = x.clamp(-9.0, 9.0);
    let square = x * x;
    let fourth = square * square;
    // Estrin's scheme: in a one-sample loop the length of the dependency chain is the cost.
    let polynomial = |[c1, c2, c3, c4]: [f32; 4]| {
        (1.0 + c1 * square) + fourth * (c2 + c3 * square) + c4 * (fourth * fourth)
    };
    let numerator = polynomial([0.133_839_76, 0.003_498_99, 2.066_116_2e-5, 1.341_968_2e-8]);
    let denominator = polynomial([0.467_172_98, 0.025_890_183, 3.291_028_6e-4, 7.804_672_5e-7]);
    (x * numerator / denominator).clamp(-1.0, 1.0)
}

fn block(level: Level, input: &[f32], output: &mut [f32]) {
    dispatch!(level, _ => for (output, &x) in output.iter_mut().zip(input) {
        *output = tanh(x);
    });
}
