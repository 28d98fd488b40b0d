//! Brings a response to a level.

use std::sync::Arc;

use velour_acoustics::resample::Conversion;
use velour_acoustics::spectrum;
use velour_core::call::{
    Arguments, Body, Definition, Environment, Fallback, Kind, Parameter, Value,
};
use velour_core::data::{Gain, Quantity, Response, Text};
use velour_core::{Fault, limits};

use super::response_values::{RESPONSE, rate_or_patch, rate_parameter, scaled};

const NOISE_RATE: Parameter = rate_parameter(
    "noise_rate",
    "the rate of that noise, by default the patch's. With a fixed one, each octave has the same level \
     whatever rate the patch runs at",
);

pub static NORMALIZE: Definition = Definition {
    name: "normalize",
    help: "A response with one gain on all its channels, which brings the loudest to a level. By \
           \"energy\", white noise keeps that level through it, whatever the response's own rate is.",
    example: "wet = dry -> convolve(load(\"hall.wav\") -> normalize(-12dB, by: \"energy\"))",
    parameters: &[
        RESPONSE,
        Parameter::new("level", Kind::Gain, "the level to reach")
            .or(Fallback::Quantity(Quantity::decibels(0.0))),
        Parameter::new("by", Kind::Choice(&["peak", "energy"]), "what is measured")
            .or(Fallback::Text("peak")),
        NOISE_RATE,
    ],
    body: Body::Function(normalize),
};

fn normalize(arguments: &Arguments, environment: &mut dyn Environment) -> Result<Value, Fault> {
    let (response, Gain(level), by): (Arc<Response>, _, Text) =
        (arguments.one(RESPONSE.name)?, arguments.one("level")?, arguments.one("by")?);
    let is_by_peak = by.as_str() == "peak";
    if is_by_peak && arguments.is_given(NOISE_RATE.name) {
        return Err(Fault::new("`noise_rate` is for `by: \"energy\"`").at(NOISE_RATE.name));
    }
    let noise_hz = rate_or_patch(arguments, NOISE_RATE.name, environment)?.hertz();
    let size = |channel: &Vec<f32>| {
        let samples: Vec<f64> = channel.iter().copied().map(f64::from).collect();
        if is_by_peak {
            spectrum::peak(&samples)
        } else {
            noise_power(&samples, response.rate_hz(), noise_hz as u32).sqrt()
        }
    };
    match response.channels().iter().map(size).fold(0.0, f64::max) {
        0.0 => Err(Fault::new("the response is silent").at(RESPONSE.name)),
        size => scaled(&response, |_| level / size),
    }
}

/// The power that white noise of unit power at `noise_hz` has after the filter.
fn noise_power(taps: &[f64], own_hz: u32, noise_hz: u32) -> f64 {
    let fits =
        |conversion: &Conversion| conversion.frames(taps.len() as u64) <= limits::SAMPLES as u64;
    match Conversion::new(own_hz.into(), noise_hz.into()).filter(fits) {
        Some(conversion) => spectrum::energy(&conversion.filter(taps)),
        // Too long to hold at a higher rate, where its band would stay as it is.
        None => spectrum::energy(taps) * f64::from(own_hz) / f64::from(noise_hz),
    }
}
