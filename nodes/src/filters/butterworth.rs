use velour_acoustics::iir::Analog;

use super::section::{FREQ, tuned};
use crate::prelude::*;

const ORDER: Parameter =
    Parameter::new("order", Kind::Integer, "the slope, in steps of 6 dB per octave")
        .per_channel()
        .within(1.0, 32.0);

pub static LOWPASS: Definition = Definition {
    name: "butter_lowpass",
    help: "A Butterworth lowpass, 3 dB down at `freq`.",
    example: "wet = dry -> butter_lowpass(3.8kHz, 4)",
    parameters: &[INPUT, FREQ, ORDER],
    body: Body::Node(|node| build(node, |lowpass| lowpass)),
};

pub static HIGHPASS: Definition = Definition {
    name: "butter_highpass",
    help: "A Butterworth highpass, 3 dB down at `freq`.",
    example: "wet = dry -> butter_highpass(190Hz, 3)",
    parameters: &[INPUT, FREQ, ORDER],
    body: Body::Node(|node| build(node, Analog::mirrored)),
};

fn build(node: &mut NodeBuilder<'_>, from_lowpass: fn(Analog) -> Analog) -> Result<Wire, Fault> {
    let cascade = |(cycles, order)| {
        let stages = Analog::butterworth(order).into_iter();
        stages.map(|lowpass| tuned(from_lowpass(lowpass), cycles)).collect()
    };
    let settings = node.traced_in_cycles(FREQ.name)?.into_iter().zip(node.each(ORDER.name)?);
    let channels: Vec<_> = settings.map(cascade).collect();
    node.traced_sections(&node.input()?, &channels)
}
