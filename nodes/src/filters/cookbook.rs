//! The responses of Bristow-Johnson's Audio EQ Cookbook.

use velour_acoustics::iir::Analog;

use super::section::{FREQ, Prototype, bilinear, numbers_of};
use super::swept::{Sweep, Swept};
use crate::modulation::{self, MOD};
use crate::prelude::*;

// The default is these four digits and not 1/√2, so that writing it out changes nothing.
#[allow(clippy::approx_constant)]
const Q: Parameter = Parameter::new("q", Kind::NUMBER, "the sharpness")
    .traced()
    .per_channel()
    .within(1e-3, 1e5)
    .or_number(0.7071);

const GAIN: Parameter = Parameter::new("gain", Kind::LEVEL, "the boost or cut")
    .traced()
    .per_channel()
    .within(-200.0, 200.0);

const DEPTH: Parameter =
    Parameter::new("depth", Kind::NUMBER, "how far `mod` moves `freq`, in octaves")
        .traced()
        .per_channel()
        .within(-MAX_DEPTH_OCTAVES, MAX_DEPTH_OCTAVES)
        .optional();

const DEPTH_OR_GAIN: Parameter = Parameter::new(
    "depth",
    Kind::Either(&[Kind::NUMBER, Kind::LEVEL]),
    "how far `mod` moves `freq`, in octaves, or `gain`, in dB",
)
.traced()
.per_channel()
.optional();
const MAX_DEPTH_OCTAVES: f64 = 20.0;
const MAX_DEPTH_DB: f64 = 100.0;

const PLAIN: &[Parameter] = &[INPUT, FREQ, Q, MOD, DEPTH];
const WITH_GAIN: &[Parameter] = &[INPUT, FREQ, GAIN, Q, MOD, DEPTH_OR_GAIN];

/// Gives the [`Prototype`] for each channel, from the node's arguments of these names.
macro_rules! design {
    (|$($name:ident),+| $prototype:expr) => {
        |node: &NodeBuilder<'_>| {
            $(let $name: Vec<Traced> = node.each(stringify!($name))?;)+
            let prototype = |channel: usize| {
                Traced::call([$($name[channel]),+], |inputs, outputs| {
                    if let &[$($name),+] = inputs {
                        outputs.copy_from_slice(&numbers_of($prototype));
                    }
                })
            };
            Ok((0..node.width()).map(prototype).collect())
        }
    };
}

pub static LOWPASS: Definition = Definition {
    name: "lowpass",
    help: "Cuts above `freq` by 12 dB per octave.",
    example: "wet = dry -> lowpass(1kHz, q: 4, mod: sine(0.5Hz), depth: 2)",
    parameters: PLAIN,
    body: Body::Node(|node| build(node, design!(|q| Analog::lowpass(q)))),
};

pub static HIGHPASS: Definition = Definition {
    name: "highpass",
    help: "Cuts below `freq` by 12 dB per octave.",
    example: "wet = dry -> highpass(120Hz)",
    parameters: PLAIN,
    body: Body::Node(|node| build(node, design!(|q| Analog::highpass(q)))),
};

pub static BANDPASS: Definition = Definition {
    name: "bandpass",
    help: "Keeps a band around `freq`, where its gain is 0 dB.",
    example: "wet = dry -> bandpass([500Hz, 2kHz], q: 3)",
    parameters: PLAIN,
    body: Body::Node(|node| build(node, design!(|q| Analog::bandpass(q)))),
};

pub static NOTCH: Definition = Definition {
    name: "notch",
    help: "Removes a band around `freq`.",
    example: "wet = dry -> notch(50Hz, q: 10)",
    parameters: PLAIN,
    body: Body::Node(|node| build(node, design!(|q| Analog::notch(q)))),
};

pub static PEAK: Definition = Definition {
    name: "peak",
    help: "Boosts or cuts a band around `freq`.",
    example: "wet = dry -> peak(2.5kHz, -4dB, q: 2, mod: sine(0.5Hz), depth: 6dB)",
    parameters: WITH_GAIN,
    body: Body::Node(|node| {
        build_with(node, design!(|gain, q| Analog::peak(gain, q)), Sweep::PEAK)
    }),
};

pub static LOWSHELF: Definition = Definition {
    name: "lowshelf",
    help: "Boosts or cuts below `freq`, where it has half of `gain`.",
    example: "wet = dry -> lowshelf(200Hz, 3dB)",
    parameters: WITH_GAIN,
    body: Body::Node(|node| {
        build_with(node, design!(|gain, q| Analog::low_shelf(gain, q)), Sweep::LOW_SHELF)
    }),
};

pub static HIGHSHELF: Definition = Definition {
    name: "highshelf",
    help: "Boosts or cuts above `freq`, where it has half of `gain`.",
    example: "wet = dry -> highshelf(4kHz, -6dB)",
    parameters: WITH_GAIN,
    body: Body::Node(|node| {
        build_with(node, design!(|gain, q| Analog::high_shelf(gain, q)), Sweep::HIGH_SHELF)
    }),
};

type Design = fn(&NodeBuilder<'_>) -> Result<Vec<Prototype>, Fault>;

fn build(node: &mut NodeBuilder<'_>, design: Design) -> Result<Wire, Fault> {
    build_with(node, design, Sweep::Frequency)
}

/// `of_gain` is the sweep for a `depth` in dB.
fn build_with(node: &mut NodeBuilder<'_>, design: Design, of_gain: Sweep) -> Result<Wire, Fault> {
    let (input, cutoffs) = (node.input()?, node.traced_in_cycles(FREQ.name)?);
    let designs = design(node)?.into_iter().zip(cutoffs);
    let Some(control) = modulation::control(node, "1")? else {
        let channels: Vec<_> =
            designs.map(|(prototype, cycles)| vec![bilinear(prototype, cycles)]).collect();
        return node.traced_sections(&input, &channels);
    };
    let depths: Vec<Quantity> = node.each(DEPTH.name)?;
    let (sweep, dimension, most) = match depths[0].dimension() {
        Dimension::LEVEL => (of_gain, Dimension::LEVEL, MAX_DEPTH_DB),
        _ => (Sweep::Frequency, Dimension::NUMBER, MAX_DEPTH_OCTAVES),
    };
    let amount = |depth: &Quantity| {
        depth.traced_in(dimension).filter(|own| own.compares(most, |own, most| own.abs() <= most))
    };
    let depths: Vec<Traced> =
        depths.iter().map(amount).collect::<Option<_>>().ok_or_else(|| {
            let limits = format!("±{MAX_DEPTH_OCTAVES} octaves or ±{MAX_DEPTH_DB}dB");
            Fault::new(format!("`depth` must be within {limits}, in one unit for all channels"))
                .at(DEPTH.name)
        })?;
    let (swept, tunable) = Swept::new(sweep, designs.zip(depths));
    let output = node
        .custom(&[&input, &control], Custom::stateful(0, move || swept.clone()).modulated_by(1))?;
    Ok(node.make_tunable(output, tunable))
}
