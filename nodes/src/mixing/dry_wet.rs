use std::f64::consts::FRAC_PI_2;

use velour_core::data::Text;

use crate::prelude::*;

pub static DRY_WET: Definition = Definition {
    name: "dry_wet",
    help: "Crossfades from `dry` to its input. With the \"linear\" law the two gains add up to 1, \
           which keeps the level of signals that are alike. With \"power\" they are a cosine and a \
           sine, which keeps the power of unrelated signals, such as a sound and its reverb.",
    example: "wet = dry -> comb([31ms, 37ms], 0.7) -> dry_wet(dry, 0.3)",
    parameters: &[
        INPUT,
        Parameter::new("dry", Kind::Signal, "the signal without the effect").added(),
        Parameter::new("amount", Kind::NUMBER, "0 is all dry, and 1 all wet")
            .traced()
            .per_channel()
            .within(0.0, 1.0),
        Parameter::new("law", Kind::Choice(&["linear", "power"]), "the shape of the crossfade")
            .or(Fallback::Text("linear")),
    ],
    body: Body::Node(build),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let (wet, amounts): (Wire, Vec<Traced>) = (node.input()?, node.each("amount")?);
    let dry = node.required_signal("dry")?;
    let law: Text = node.arguments().one("law")?;
    // Both gains are sines, since cos(π/2) is not exactly 0 and would leak at the ends.
    let gain = |share: Traced| match law.as_str() {
        "power" => share.map(|share| (FRAC_PI_2 * share).sin()),
        _ => share,
    };
    let (wet_gains, dry_gains): (Vec<Traced>, Vec<Traced>) =
        amounts.iter().map(|&amount| (gain(amount), gain(1.0 - amount))).unzip();
    Ok(node.traced_sum(&[(&wet, &wet_gains), (&dry, &dry_gains)]))
}
