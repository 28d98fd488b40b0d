use velour_core::circuit::Delay;
use velour_core::data::snap;

use super::tap_position::rounded;
use crate::prelude::*;

pub static ALIGN: Definition = Definition {
    name: "align",
    help: "Delays its input until it has the latency of another signal. Nothing else compensates for \
           latency.",
    example: "driven = dry\n    -> interpolate(4)\n    -> gain(12dB)\n    -> tanh()\n    -> decimate(4)\n\
              wet = driven + dry -> align(driven)",
    parameters: &[INPUT, Parameter::new("with", Kind::Reference, "the signal to line up with")],
    body: Body::Node(build),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let lead = snap(node.latency_samples("with") - node.latency_samples(INPUT.name));
    if lead < 0.0 {
        let message = format!("the input already has {} samples more latency than `with`", -lead);
        node.warn(Fault::new(message).hint("align the earlier signal with the later one"));
    } else if lead.fract() != 0.0 {
        node.warn(Fault::new(format!(
            "`align` rounds the {lead} samples that it needs to {}",
            rounded(lead)
        )));
    }
    let input = node.input()?;
    node.delay(&input, Delay::whole(vec![rounded(lead.max(0.0)); input.width()]), None)
}
