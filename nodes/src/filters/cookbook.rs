//! The responses of Bristow-Johnson's Audio EQ Cookbook.

use velour_acoustics::iir::Analog;
use velour_core::Fault;
use velour_core::call::{Body, Definition, INPUT, Kind, NodeBuilder, Parameter};
use velour_core::circuit::{Custom, Wire};
use velour_core::data::Decibels;

use super::section::{FREQ, section};
use super::swept::Swept;
use crate::modulation::{self, MOD};

// The default is these four digits and not 1/√2, so that writing it out changes nothing.
#[allow(clippy::approx_constant)]
const Q: Parameter = Parameter::new("q", Kind::NUMBER, "the sharpness")
    .per_channel()
    .within(1e-3, 1e5)
    .or_number(0.7071);

const GAIN: Parameter =
    Parameter::new("gain", Kind::LEVEL, "the boost or cut").per_channel().within(-200.0, 200.0);

const DEPTH: Parameter =
    Parameter::new("depth", Kind::NUMBER, "how far `mod` moves `freq`, in octaves")
        .per_channel()
        .within(-20.0, 20.0)
        .optional();

const PLAIN: &[Parameter] = &[INPUT, FREQ, Q, MOD, DEPTH];
const WITH_GAIN: &[Parameter] = &[INPUT, FREQ, GAIN, Q, MOD, DEPTH];

pub static LOWPASS: Definition = Definition {
    name: "lowpass",
    help: "Cuts above `freq` by 12 dB per octave.",
    example: "wet = dry -> lowpass(1kHz, q: 4, mod: sine(0.5Hz), depth: 2)",
    parameters: PLAIN,
    body: Body::Node(|node| plain(node, Analog::lowpass)),
};

pub static HIGHPASS: Definition = Definition {
    name: "highpass",
    help: "Cuts below `freq` by 12 dB per octave.",
    example: "wet = dry -> highpass(120Hz)",
    parameters: PLAIN,
    body: Body::Node(|node| plain(node, Analog::highpass)),
};

pub static BANDPASS: Definition = Definition {
    name: "bandpass",
    help: "Keeps a band around `freq`, where its gain is 0 dB.",
    example: "wet = dry -> bandpass([500Hz, 2kHz], q: 3)",
    parameters: PLAIN,
    body: Body::Node(|node| plain(node, Analog::bandpass)),
};

pub static NOTCH: Definition = Definition {
    name: "notch",
    help: "Removes a band around `freq`.",
    example: "wet = dry -> notch(50Hz, q: 10)",
    parameters: PLAIN,
    body: Body::Node(|node| plain(node, Analog::notch)),
};

pub static PEAK: Definition = Definition {
    name: "peak",
    help: "Boosts or cuts a band around `freq`.",
    example: "wet = dry -> peak(2.5kHz, -4dB, q: 2)",
    parameters: WITH_GAIN,
    body: Body::Node(|node| with_gain(node, Analog::peak)),
};

pub static LOWSHELF: Definition = Definition {
    name: "lowshelf",
    help: "Boosts or cuts below `freq`, where it has half of `gain`.",
    example: "wet = dry -> lowshelf(200Hz, 3dB)",
    parameters: WITH_GAIN,
    body: Body::Node(|node| with_gain(node, Analog::low_shelf)),
};

pub static HIGHSHELF: Definition = Definition {
    name: "highshelf",
    help: "Boosts or cuts above `freq`, where it has half of `gain`.",
    example: "wet = dry -> highshelf(4kHz, -6dB)",
    parameters: WITH_GAIN,
    body: Body::Node(|node| with_gain(node, Analog::high_shelf)),
};

fn plain(node: &mut NodeBuilder<'_>, prototype: fn(f64) -> Analog) -> Result<Wire, Fault> {
    build(node, node.each(Q.name)?.into_iter().map(prototype).collect())
}

fn with_gain(node: &mut NodeBuilder<'_>, prototype: fn(f64, f64) -> Analog) -> Result<Wire, Fault> {
    let settings = node.each(GAIN.name)?.into_iter().zip(node.each(Q.name)?);
    build(node, settings.map(|(Decibels(gain_db), q)| prototype(gain_db, q)).collect())
}

fn build(node: &mut NodeBuilder<'_>, prototypes: Vec<Analog>) -> Result<Wire, Fault> {
    let (input, cutoffs) = (node.input()?, node.each_in_cycles(FREQ.name)?);
    let designs = prototypes.into_iter().zip(cutoffs);
    let Some(control) = modulation::control(node, "1")? else {
        let channels: Vec<_> =
            designs.map(|(prototype, cycles)| vec![section(prototype.bilinear(cycles))]).collect();
        return node.sections(&input, &channels);
    };
    let swept = Swept::new(designs.zip(node.each(DEPTH.name)?));
    let mobility = swept.clone().mobility();
    let output = node.custom(&[&input, &control], Custom::stateful(0, move || swept.clone()))?;
    Ok(node.mobile(output, mobility))
}
