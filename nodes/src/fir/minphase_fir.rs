use std::sync::Arc;

use velour_acoustics::minimum_phase;
use velour_core::data::{Curve, Decibels, Hertz};
use velour_core::rate::SampleRate;

use super::convolver::{self, Topology};
use crate::prelude::*;
use crate::responses::ResponseChannel;

pub static MINPHASE_FIR: Definition = Definition {
    name: "minphase_fir",
    help: "The minimum-phase FIR with the magnitude of a response or of a curve of dB. It resolves \
           detail down to about the rate over `taps`.",
    example: "wet = dry -> minphase_fir({200Hz: 0dB, 2kHz: -3dB, 10kHz: -24dB}, taps: 512)",
    parameters: &[
        INPUT,
        Parameter::new(
            "response",
            Kind::Either(&[Kind::Response, Kind::Curve(Dimension::LEVEL)]),
            "the magnitude to follow",
        )
        .per_channel()
        .within(-400.0, 200.0),
        Parameter::new("taps", Kind::Integer, "the length of the filter")
            .per_channel()
            .within(1.0, 262_144.0)
            .or_number(2048.0),
    ],
    body: Body::Node(build),
};

enum MagnitudeTarget {
    Response(ResponseChannel),
    Curve(Arc<Curve>),
}

impl MagnitudeTarget {
    fn design(&self, taps: usize, rate: SampleRate) -> Vec<f64> {
        match self {
            Self::Response(track) => minimum_phase::from_response(&track.as_filter(), taps),
            Self::Curve(curve) => {
                let level = |cycles: f64| {
                    Decibels(curve.at(Hertz(cycles * rate.hertz())).amount_at(rate.hertz()))
                };
                minimum_phase::from_function(|cycles| level(cycles).gain().0, taps)
            }
        }
    }
}

/// What designing one filter takes.
pub(super) fn minimum_phase_steps(taps: usize) -> f64 {
    800.0 * taps.max(1024) as f64
}

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let rate = node.rate();
    let mut targets = Vec::new();
    for entry in node.arguments().entries("response")? {
        match entry {
            Value::Curve(curve) => targets.push(MagnitudeTarget::Curve(curve)),
            Value::Response(response) => targets.extend(
                ResponseChannel::all(&[response], rate)?.into_iter().map(MagnitudeTarget::Response),
            ),
            _ => {}
        }
    }
    let lengths: Vec<usize> = node.arguments().entries("taps")?;
    let (filters, longest) =
        (node.arguments().channels(), lengths.iter().copied().max().unwrap_or(0));
    node.spend(minimum_phase_steps(longest) * filters as f64)?;
    let design = move || {
        let settings = targets.iter().cycle().zip(lengths.iter().cycle()).take(filters);
        settings.map(|(target, &taps)| target.design(taps, rate)).collect()
    };
    convolver::add(node, &node.narrow_input()?, Topology::Channelwise { filters }, longest, design)
}
