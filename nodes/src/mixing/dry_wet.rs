use crate::prelude::*;

pub static DRY_WET: Definition = Definition {
    name: "dry_wet",
    help: "`amount` of its input, and the rest of `dry`.",
    example: "wet = dry -> comb([31ms, 37ms], 0.7) -> dry_wet(dry, 0.3)",
    parameters: &[
        INPUT,
        Parameter::new("dry", Kind::Signal, "the signal without the effect").added(),
        Parameter::new("amount", Kind::NUMBER, "0 is all dry, and 1 all wet")
            .traced()
            .per_channel()
            .within(0.0, 1.0),
    ],
    body: Body::Node(build),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let (wet, amounts): (Wire, Vec<Traced>) = (node.input()?, node.each("amount")?);
    let dry = node.required_signal("dry")?;
    let rests: Vec<Traced> = amounts.iter().map(|&amount| 1.0 - amount).collect();
    Ok(node.traced_sum(&[(&wet, &amounts), (&dry, &rests)]))
}
