use super::line::{DEPTH, DelayLine, INTERP, TIME};
use crate::modulation::MOD;
use crate::prelude::*;

pub static COMB: Definition = Definition {
    name: "comb",
    help: "The feedback comb z^−M / (1 − g z^−M): echoes `time` apart, each `feedback` times the last.",
    example: "wet = dry -> comb([31ms, 37ms], 0.8)",
    parameters: &[
        INPUT.delayed(),
        TIME,
        Parameter::new("feedback", Kind::Gain, "the gain g from one echo to the next")
            .traced()
            .per_channel(),
        INTERP,
        MOD,
        DEPTH,
    ],
    body: Body::Node(build),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let gains = node.traced_gains("feedback")?;
    let (_, leaving) = DelayLine::new(node)?.recirculate(node, &gains)?;
    Ok(leaving)
}
