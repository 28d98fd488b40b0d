//! What the two ends of a bridge share.

use std::sync::Arc;

use velour_acoustics::iir;

use super::timing::BridgeTiming;
use crate::filters::section;
use crate::parameters::NO_TIME;
use crate::prelude::*;

pub(super) const BRIDGE: Parameter =
    Parameter::new("bridge", Kind::Record("scale_bridge"), "what both halves share");
/// With these the band up to 0.8 of the low Nyquist loses 0.14 dB at most, and all that could fold
/// into it is 96 dB down. The stopband does not fall further, and the images in it add up.
const FILTER_ORDER: usize = 14;
const STOP_FROM: f64 = 1.2;
const STOP_DB: f64 = 96.0;

pub(super) static SCALE_BRIDGE: Definition = Definition {
    name: "scale_bridge",
    help: "The settings that `scale_send` and `scale_return` share. Times and lengths are the model's own.",
    example: "let bridge = scale_bridge(4, 20ms)\nwet = dry -> scale_send(bridge) -> comb([1ms, 1.3ms], 0.4) -> scale_return(bridge)",
    parameters: &[
        Parameter::new("factor", Kind::NUMBER, "how many times smaller the model is; it need not be whole").within(2.0, 100.0),
        Parameter::new("reverb_time", Kind::TIME, "the longest response of the model, travel included").within(0.0, 10.0),
        Parameter::new("fade_in", Kind::TIME, "a cosine fade at the start of each captured frame, against clicks from noise").within(0.0, 1.0).or(NO_TIME),
        Parameter::new("fade_out", Kind::TIME, "the same at its end").within(0.0, 1.0).or(NO_TIME),
        Parameter::new("min_distance", Kind::LENGTH, "the least distance from source to microphone. Sound's travel over it hides the fade-in")
            .within(0.0, 100.0)
            .or(Fallback::Quantity(Quantity::metres(0.0))),
        Parameter::new("round_trip", Kind::TIME, "the interface's delay from output to input; `auto` lets `velour play` find it")
            .within(0.0, 10.0)
            .or(Fallback::Quantity(Quantity::samples(0.0))),
        Parameter::new("compensate_fade_out", Kind::Bool, "lengthens the frames by the fade-out, so that it leaves the tail alone").or(Fallback::Bool(true)),
        Parameter::new("highpass", Kind::FREQUENCY, "a last second-order filter, at full size").positive().optional(),
        Parameter::new("lowpass", Kind::FREQUENCY, "likewise").positive().optional(),
        Parameter::new("speaker", Kind::Response, "a correction filter for the loudspeaker, as from `inverse`").optional(),
        Parameter::new("microphone", Kind::Response, "one for the microphone, or a channel for each").optional(),
    ],
    body: Body::Function(|arguments, environment| {
        BridgeTiming::new(arguments, environment.rate())?;
        Ok(Value::Record(Arc::new(arguments.clone())))
    }),
};

pub(super) fn settings(node: &NodeBuilder<'_>) -> Result<(Arc<Arguments>, BridgeTiming), Fault> {
    let bridge: Arc<Arguments> = node.arguments().one(BRIDGE.name)?;
    let timing = BridgeTiming::new(&bridge, node.rate())?;
    Ok((bridge, timing))
}

/// The filter against aliases and against images, and then `more`.
pub(super) fn band_limit(
    node: &mut NodeBuilder<'_>,
    input: &Wire,
    factor: f64,
    more: &[iir::Biquad],
) -> Result<Wire, Fault> {
    let lowpass = iir::chebyshev_lowpass(FILTER_ORDER, STOP_FROM * 0.5 / factor, STOP_DB);
    let sections: Vec<_> = lowpass.iter().chain(more).copied().map(section).collect();
    node.sections(input, &vec![sections; input.width()])
}
