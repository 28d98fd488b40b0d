use velour_core::Fault;
use velour_core::circuit::{NodeBuilder, Wire};
use velour_core::definition::{Body, Definition, INPUT, Kind, Parameter};
use velour_core::value::Gain;

use super::line::{DEPTH, INTERP, Line, TIME};
use crate::modulation::MOD;

pub static COMB: Definition = Definition {
    name: "comb",
    help: "The feedback comb z^−M / (1 − g z^−M): echoes `time` apart, each `feedback` times the last.",
    example: "wet = dry -> comb([31ms, 37ms], 0.8)",
    parameters: &[
        INPUT,
        TIME,
        Parameter::new("feedback", Kind::Gain, "the gain g from one echo to the next")
            .per_channel(),
        INTERP,
        MOD,
        DEPTH,
    ],
    body: Body::Node(build),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let gains: Vec<f64> = node.each("feedback")?.into_iter().map(|Gain(gain)| gain).collect();
    let (_, leaving) = Line::new(node)?.recirculate(node, &gains)?;
    Ok(leaving)
}
