use velour_acoustics::iir::Biquad;
use velour_core::circuit::TracedSection;

use crate::prelude::*;

const COEFFICIENTS: Kind = Kind::List(&Kind::NUMBER);

pub static BIQUAD: Definition = Definition {
    name: "biquad",
    help: "The raw section (b0 + b1 z^−1 + b2 z^−2) / (a0 + a1 z^−1 + a2 z^−2). A list of lists gives \
           one section per channel.",
    example: "wet = dry -> biquad(b: [0.70, -0.55, 0.15], a: [1, -0.95, 0.26])",
    parameters: &[
        INPUT,
        Parameter::new("b", COEFFICIENTS, "[b0, b1, b2]").traced().per_channel(),
        Parameter::new("a", COEFFICIENTS, "[a0, a1, a2]").traced().per_channel(),
    ],
    body: Body::Node(build),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let mut channels = Vec::new();
    for ([b0, b1, b2], [a0, a1, a2]) in
        three_each(node, "b")?.into_iter().zip(three_each(node, "a")?)
    {
        if a0.is_zero() {
            return Err(Fault::new("a0, the first number of `a`, cannot be zero")
                .hint("it is usually 1")
                .at("a"));
        }
        channels.push(vec![[b0, b1, b2, a1, a2].map(|coefficient| coefficient / a0)]);
    }
    let is_unstable = |&[.., a1, a2]: &TracedSection| {
        Biquad { b: [0.0; 3], a: [a1.value(), a2.value()] }.is_unstable()
    };
    if channels.iter().flatten().any(is_unstable) {
        node.warn(
            Fault::new("this filter is unstable: a pole lies outside the unit circle").at("a"),
        );
    }
    node.traced_sections(&node.input()?, &channels)
}

fn three_each(node: &NodeBuilder<'_>, name: &'static str) -> Result<Vec<[Traced; 3]>, Fault> {
    let wrong_count = |given: Vec<Traced>| {
        Fault::new(format!("`{name}` needs 3 numbers, not {}", given.len()))
            .hint("write 0 for a term that is absent")
            .at(name)
    };
    node.each::<Vec<Traced>>(name)?
        .into_iter()
        .map(|numbers| numbers.try_into().map_err(wrong_count))
        .collect()
}
