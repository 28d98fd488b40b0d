use std::sync::Arc;

use velour_acoustics::equaliser::equaliser;
use velour_core::circuit::Section;
use velour_core::data::{Curve, Hertz};

use super::section::section;
use crate::prelude::*;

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
        let level_db = |hertz| curve.at(Hertz(hertz)).amount_at(rate_hz);
        equaliser(level_db, rate_hz).into_iter().map(section).collect()
    };
    let curves: Vec<Arc<Curve>> = node.arguments().entries("curve")?;
    let designs = node.remembered(|| curves.iter().map(design).collect::<Vec<Vec<Section>>>());
    let channels: Vec<_> = designs.iter().cycle().take(node.width()).cloned().collect();
    node.sections(&node.input()?, &channels)
}
