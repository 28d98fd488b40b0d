use velour_core::limits;

use crate::prelude::*;

pub static SUM: Definition = Definition {
    name: "sum",
    help: "Adds channel i into channel i mod n. A single channel is spread to all n.",
    example: "wet = dry -> delay([11ms, 17ms, 29ms, 43ms]) -> sum(2)",
    parameters: &[
        INPUT,
        Parameter::new("n", Kind::Integer, "the channels to give")
            .within(1.0, limits::CHANNELS as f64)
            .or_number(1.0),
    ],
    body: Body::ShapedNode(|arguments| Ok(Layout::new(Widths::Gives(arguments.one("n")?))), build),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let (input, width) = (node.input()?, node.width());
    if input.width() == 1 {
        return Ok(input);
    }
    let row = |first: usize| {
        (first..input.width()).step_by(width).map(|channel| (channel, 1.0)).collect()
    };
    Ok(node.sparse_mix(&input, &(0..width).map(row).collect::<Vec<_>>()))
}
