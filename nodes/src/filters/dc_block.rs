use velour_acoustics::iir::Analog;

use super::section::{FREQ, tuned};
use crate::prelude::*;

pub static DC_BLOCK: Definition = Definition {
    name: "dc_block",
    help: "Removes a steady offset: a first-order highpass, whose gain is never over 1.",
    example: "wet = dry -> dc_block()",
    parameters: &[INPUT, FREQ.or(Fallback::Quantity(Quantity::hertz(10.0)))],
    body: Body::Node(build),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let design = |cycles| vec![tuned(Analog::butterworth(1)[0].mirrored(), cycles)];
    let channels: Vec<_> = node.traced_in_cycles(FREQ.name)?.into_iter().map(design).collect();
    node.traced_sections(&node.input()?, &channels)
}
