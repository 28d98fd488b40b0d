use velour_acoustics::iir::Analog;
use velour_core::Fault;
use velour_core::call::{Body, Definition, INPUT, Kind, NodeBuilder, Parameter};
use velour_core::circuit::Wire;

use super::section::{FREQ, tuned};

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
        Analog::butterworth(order)
            .into_iter()
            .map(|lowpass| tuned(from_lowpass(lowpass), cycles))
            .collect()
    };
    let channels: Vec<_> = node
        .traced_in_cycles(FREQ.name)?
        .into_iter()
        .zip(node.each(ORDER.name)?)
        .map(cascade)
        .collect();
    node.traced_sections(&node.input()?, &channels)
}
