//! Garden hoses: a delay and a minimum-phase FIR, whose length grows with the hose and the rate.

use velour_acoustics::tube::{self, DIAMETERS_M, Tube};
use velour_core::circuit::Delay;
use velour_core::data::Metres;

use super::convolver::{self, Topology};
use super::minphase_fir::minimum_phase_steps;
use crate::delays::whole_delay_tunable;
use crate::prelude::*;

const DIAMETER: Parameter = Parameter::new("diameter", Kind::LENGTH, "the inner diameter")
    .per_channel()
    .within(*DIAMETERS_M.start(), *DIAMETERS_M.end());

pub static TUBE: Definition = Definition {
    name: "tube",
    help: "Sound through a garden hose: the travel time at 345 m/s, and a loss that grows with \
           frequency. It can close a loop.",
    example: "wet = dry -> tube([12m, 19m], 1.9cm, makeup: true)",
    parameters: &[
        INPUT.delayed(),
        Parameter::new("length", Kind::LENGTH, "the way that the sound goes").per_channel().within(0.0, 200.0),
        DIAMETER,
        Parameter::new("makeup", Kind::Bool, "leaves out the loss that all frequencies share, which is 42 dB for 30 m of the narrowest hose")
            .per_channel()
            .or(Fallback::Bool(false)),
    ],
    body: Body::Node(build),
};

pub static TUBE_END: Definition = Definition {
    name: "tube_end",
    help: "The reflection at the open end of a hose, which is inverted and mostly bass.",
    example: "wet = dry -> tube_end(2.5cm)",
    parameters: &[INPUT, DIAMETER],
    body: Body::Node(build_end),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let (lengths, diameters, makeups): (Vec<Metres>, Vec<Metres>, Vec<bool>) =
        (node.each("length")?, node.each(DIAMETER.name)?, node.each("makeup")?);
    let rate_hz = node.rate().hertz();
    let tube = |channel: usize| Tube {
        length_m: lengths[channel].0,
        diameter_m: diameters[channel].0,
        has_makeup: makeups[channel],
        rate_hz,
    };
    let tubes: Vec<Tube> = (0..node.width()).map(tube).collect();
    let sample = Quantity::metres(tube::SPEED_M_PER_S / rate_hz);
    node.explain_direct_path(format!(
        "a `tube` closes a loop when it is one sample long, which is {sample} at this rate"
    ));
    let whole = Delay::whole(tubes.iter().map(Tube::delay_samples).collect());
    let delayed = node.delay(&node.input()?, whole, None)?;
    let times: Vec<_> = tubes.iter().map(|tube| (tube.delay_samples() as f64).into()).collect();
    let delayed = node.make_tunable(delayed, whole_delay_tunable(&times, node.rate()));
    let (count, longest) =
        (node.arguments().channels(), tubes.iter().map(Tube::taps).max().unwrap_or(0));
    node.spend(minimum_phase_steps(longest) * count as f64)?;
    convolver::add(node, &delayed, Topology::Channelwise { filters: count }, longest, move || {
        tubes[..count].iter().map(Tube::filter).collect()
    })
}

fn build_end(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let (diameters, rate_hz): (Vec<Metres>, _) =
        (node.arguments().entries(DIAMETER.name)?, node.rate().hertz());
    let (routing, longest) =
        (Topology::Channelwise { filters: diameters.len() }, tube::open_end_taps(rate_hz));
    node.spend(minimum_phase_steps(longest) * diameters.len() as f64)?;
    convolver::add(node, &node.narrow_input()?, routing, longest, move || {
        diameters.iter().map(|diameter| tube::open_end_reflection(diameter.0, rate_hz)).collect()
    })
}
