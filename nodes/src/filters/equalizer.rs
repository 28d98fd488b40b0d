use std::sync::Arc;

use velour_acoustics::equaliser::equaliser;
use velour_core::Fault;
use velour_core::call::{Body, Definition, INPUT, Kind, NodeBuilder, Parameter};
use velour_core::circuit::{Section, Wire};
use velour_core::data::{Curve, Dimension, Hertz};

use super::section::section;

pub static EQUALIZER: Definition = Definition {
    name: "equalizer",
    help: "A shelf and an octave equaliser that follow a curve of levels, most closely at the octaves \
           from 63 Hz to 16 kHz. For finer detail there is `minphase_fir`.",
    example: "wet = dry -> equalizer({125Hz: 3dB, 1kHz: 0dB, 8kHz: -9dB})",
    parameters: &[
        INPUT,
        Parameter::new("curve", Kind::Curve(Dimension::LEVEL), "the level at each frequency")
            .per_channel()
            .within(-140.0, 80.0),
    ],
    body: Body::Node(build),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    node.spend(super::absorb::DESIGN_STEPS * node.arguments().channels() as f64)?;
    let rate_hz = node.rate().hertz();
    let design = |curve: &Arc<Curve>| {
        equaliser(|hertz| curve.at(Hertz(hertz)).amount_at(rate_hz), rate_hz)
            .into_iter()
            .map(section)
            .collect()
    };
    let curves: Vec<Arc<Curve>> = node.arguments().entries("curve")?;
    let designs = node.remembered(|| curves.iter().map(design).collect::<Vec<Vec<Section>>>());
    node.sections(
        &node.input()?,
        &designs.iter().cycle().take(node.width()).cloned().collect::<Vec<_>>(),
    )
}
