use velour_core::circuit::Delay;

use super::line::TIME;
use super::settings::whole_delay_tunable;
use super::tap_position::rounded;
use crate::prelude::*;

pub static RIPPLE: Definition = Definition {
    name: "ripple",
    help: "The feed-forward comb (r + z^−R) / (1 + |r|), whose peak gain is 1. In a loop it makes \
           evenly spaced frequencies ring longer than the others.",
    example: "wet = dry -> ripple(2ms, 0.3)",
    parameters: &[
        INPUT,
        TIME,
        Parameter::new("r", Kind::NUMBER, "the weight of the direct path").traced().per_channel(),
    ],
    body: Body::Node(build),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let input = node.input()?;
    let times = node.traced_in_samples("time")?;
    let whole = Delay::whole(times.iter().map(|time| rounded(time.value())).collect());
    let delayed = node.delay(&input, whole, None)?;
    let delayed = node.make_tunable(delayed, whole_delay_tunable(&times, node.rate()));
    let weights = |r: Traced| (r / (1.0 + r.map(f64::abs)), 1.0 / (1.0 + r.map(f64::abs)));
    let (direct, late): (Vec<Traced>, Vec<Traced>) =
        node.each("r")?.into_iter().map(weights).unzip();
    node.explain_direct_path(
        "`ripple` has a direct path, so it cannot close a loop: add a `delay`",
    );
    Ok(node.traced_sum(&[(&input, &direct), (&delayed, &late)]))
}
