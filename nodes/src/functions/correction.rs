use std::sync::Arc;

use velour_acoustics::correction::{Correction, diffuse_field};
use velour_core::data::{Decibels, Hertz, Response};

use super::response_values::{RESPONSE, response_value};
use crate::prelude::*;
use crate::responses::{audible_filters, to_f32};

pub static INVERSE: Definition = Definition {
    name: "inverse",
    help: "The minimum-phase filter that flattens a loudspeaker or a microphone, at the response's \
           rate. It is a Tikhonov inverse, smoothed over semitones, and keeps the mean level from \
           `low` to `high`.",
    example: "wet = dry -> convolve(inverse(load(\"hall.wav\"), low: 200Hz, high: 10kHz))",
    parameters: &[
        RESPONSE,
        Parameter::new("taps", Kind::Integer, "the length of the filter")
            .within(1.0, 65_536.0)
            .or_number(512.0),
        Parameter::new(
            "low",
            Kind::FREQUENCY,
            "where the correction starts; by default at twice the rate over `taps`",
        )
        .positive()
        .optional(),
        Parameter::new("high", Kind::FREQUENCY, "where it ends; by default at 0.4 of the rate")
            .positive()
            .optional(),
        Parameter::new("max_boost", Kind::LEVEL, "the most gain at any frequency")
            .within(0.0, 100.0)
            .or(Fallback::Quantity(Quantity::decibels(20.0))),
    ],
    body: Body::Function(inverse),
};

pub static DIFFUSE_FIELD: Definition = Definition {
    name: "diffuse_field",
    help: "The minimum-phase response with the mean power of several, channel by channel. Its `inverse` \
           is the diffuse-field equaliser of a head that was measured from all sides.",
    example: "let hall = load(\"hall.wav\")\nwet = dry -> convolve(inverse(diffuse_field([hall, reverse(hall)])))",
    parameters: &[Parameter::new(
        "responses",
        Kind::List(&Kind::Response),
        "responses with equal numbers of channels",
    )],
    body: Body::Function(|arguments, environment| {
        let responses: Vec<Arc<Response>> = arguments.one("responses")?;
        let (rate_hz, count) = (responses[0].rate_hz(), responses[0].channels().len());
        if responses.iter().any(|response| response.channels().len() != count) {
            return Err(
                Fault::new("these responses have different numbers of channels").at("responses")
            );
        }
        let frames: f64 = responses.iter().map(|response| response.frames() as f64).sum();
        Response::check_size(count, 8.0 * frames)?;
        let longest = responses.iter().map(|response| response.frames()).fold(512, usize::max);
        environment.spend(300.0 * (count * longest * (responses.len() + 4)) as f64)?;
        let all = responses
            .iter()
            .map(|response| audible_filters(response, rate_hz, "responses"))
            .collect::<Result<Vec<_>, _>>()?;
        let average = |channel: usize| {
            to_f32(&diffuse_field(&all.iter().map(|one| one[channel].clone()).collect::<Vec<_>>()))
        };
        response_value(rate_hz, (0..count).map(average).collect(), None)
    }),
};

fn inverse(arguments: &Arguments, environment: &mut dyn Environment) -> Result<Value, Fault> {
    let (response, taps): (Arc<Response>, usize) =
        (arguments.one(RESPONSE.name)?, arguments.one("taps")?);
    let cycles = |name| {
        Ok::<_, Fault>(
            arguments.optional(name)?.map(|Hertz(hertz)| hertz / f64::from(response.rate_hz())),
        )
    };
    let high = cycles("high")?.unwrap_or(0.4).min(0.5);
    let low = cycles("low")?.unwrap_or((2.0 / taps as f64).min(high / 2.0));
    if low >= high {
        return Err(
            Fault::new("`low` must be below `high`, and below half the response's rate").at("low")
        );
    }
    Response::check_size(response.channels().len(), 8.0 * response.frames().max(8 * taps) as f64)?;
    let steps = 3e6 + 3000.0 * taps as f64 + 100.0 * response.frames() as f64;
    environment.spend(steps * response.channels().len() as f64)?;
    let most_boost = arguments.one::<Decibels>("max_boost")?.gain().0;
    let correction = Correction { taps, low, high, most_boost };
    let filters =
        correction.filters(&audible_filters(&response, response.rate_hz(), RESPONSE.name)?);
    response_value(response.rate_hz(), filters.iter().map(|taps| to_f32(taps)).collect(), None)
}
