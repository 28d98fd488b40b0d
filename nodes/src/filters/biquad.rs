use velour_acoustics::iir::Biquad;
use velour_core::Fault;
use velour_core::call::{Body, Definition, INPUT, Kind, NodeBuilder, Parameter};
use velour_core::circuit::Wire;

use super::section::section;

const COEFFICIENTS: Kind = Kind::List(&Kind::NUMBER);

pub static BIQUAD: Definition = Definition {
    name: "biquad",
    help: "The raw section (b0 + b1 z^−1 + b2 z^−2) / (a0 + a1 z^−1 + a2 z^−2). A list of lists gives \
           one section per channel.",
    example: "wet = dry -> biquad(b: [0.70, -0.55, 0.15], a: [1, -0.95, 0.26])",
    parameters: &[
        INPUT,
        Parameter::new("b", COEFFICIENTS, "[b0, b1, b2]").per_channel(),
        Parameter::new("a", COEFFICIENTS, "[a0, a1, a2]").per_channel(),
    ],
    body: Body::Node(build),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let mut designs = Vec::new();
    for (b, [a0, a1, a2]) in three_each(node, "b")?.into_iter().zip(three_each(node, "a")?) {
        if a0 == 0.0 {
            return Err(Fault::new("a0, the first number of `a`, cannot be zero")
                .hint("it is usually 1")
                .at("a"));
        }
        designs.push(Biquad { b: b.map(|b| b / a0), a: [a1 / a0, a2 / a0] });
    }
    if designs.iter().any(Biquad::is_unstable) {
        node.warn(
            Fault::new("this filter is unstable: a pole lies outside the unit circle").at("a"),
        );
    }
    let channels: Vec<_> = designs.into_iter().map(|design| vec![section(design)]).collect();
    node.sections(&node.input()?, &channels)
}

fn three_each(node: &NodeBuilder<'_>, name: &'static str) -> Result<Vec<[f64; 3]>, Fault> {
    let wrong_count = |given: Vec<f64>| {
        Fault::new(format!("`{name}` needs 3 numbers, not {}", given.len()))
            .hint("write 0 for a term that is absent")
            .at(name)
    };
    node.each::<Vec<f64>>(name)?
        .into_iter()
        .map(|numbers| numbers.try_into().map_err(wrong_count))
        .collect()
}
