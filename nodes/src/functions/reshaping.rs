//! Changes the length or the decay time of a recorded response.

use std::sync::Arc;

use velour_acoustics::decay_shaping;
use velour_acoustics::resample::Conversion;
use velour_core::data::{Curve, Hertz, Response};
use velour_core::rate::SampleRate;

use super::response_values::{RESPONSE, response_value};
use crate::prelude::*;
use crate::responses::{to_f32, to_f64};

pub static STRETCH: Definition = Definition {
    name: "stretch",
    help: "A response that is resampled to be `ratio` times as long. That is the same room at another \
           size: its echoes come later, and its resonances are lower by that ratio, at the same gain.",
    example: "wet = dry -> convolve(load(\"hall.wav\") -> stretch(1.5))",
    parameters: &[
        RESPONSE,
        Parameter::new("ratio", Kind::NUMBER, "how many times as long it becomes")
            .within(1.0 / 16.0, 16.0),
    ],
    body: Body::Function(|arguments, environment| {
        let (response, ratio): (Arc<Response>, f64) =
            (arguments.one(RESPONSE.name)?, arguments.one("ratio")?);
        let conversion = nearest_conversion(ratio)
            .ok_or_else(|| Fault::new("`ratio` is too small").at("ratio"))?;
        let (channels, frames) =
            (response.channels(), conversion.frames(response.frames() as u64) as usize);
        Response::check_size(channels.len(), frames as f64)?;
        environment
            .spend(RESAMPLING_STEPS * (channels.len() * (frames + response.frames())) as f64)?;
        let stretched = |channel: &Vec<f32>| to_f32(&conversion.filter(&to_f64(channel)));
        let directions = response.directions().map(|own| {
            (0..frames)
                .map(|frame| own[((frame as f64 / ratio) as usize).min(own.len() - 1)])
                .collect()
        });
        response_value(response.rate_hz(), channels.iter().map(stretched).collect(), directions)
    }),
};

pub static WITH_DECAY: Definition = Definition {
    name: "with_decay",
    help: "A response with another decay time, or a curve of them. Its direct sound and the times of \
           its echoes stay. Where the recording sinks into its noise, a synthetic tail of the same \
           spectrum goes on, so a longer decay does not raise the noise floor.",
    example: "wet = dry -> convolve(load(\"hall.wav\") -> with_decay({250Hz: 0.6s, 4kHz: 0.3s}))",
    parameters: &[
        RESPONSE,
        Parameter::new(
            "t60",
            Kind::Either(&[Kind::TIME, Kind::Curve(Dimension::TIME)]),
            "the decay time",
        )
        .positive(),
    ],
    body: Body::Function(|arguments, environment| {
        let response: Arc<Response> = arguments.one(RESPONSE.name)?;
        let (rate, channels) = (SampleRate::new(response.rate_hz()), response.channels());
        let times_s: Vec<f64> = match arguments.one::<Arc<Curve>>("t60") {
            Ok(curve) => decay_shaping::centres_hz(rate.hertz())
                .map(|hertz| curve.at(Hertz(hertz)).amount_at(rate.hertz()))
                .collect(),
            Err(_) => vec![
                rate.seconds(arguments.one("t60")?);
                decay_shaping::centres_hz(rate.hertz()).count()
            ],
        };
        let (own_frames, tail_frames) =
            (response.frames() as f64, decay_shaping::tail_frames(&times_s, rate.hertz()));
        Response::check_size(channels.len(), own_frames + tail_frames)
            .map_err(|fault| fault.at("t60"))?;
        let per_frame = FULL_RATE_STEPS + DECIMATED_STEPS_PER_S / rate.hertz();
        environment.spend(per_frame * channels.len() as f64 * own_frames.max(tail_frames))?;
        let shaped = |channel: &Vec<f32>| {
            // Equal channels stay equal.
            let seed = channels.iter().position(|other| other == channel).unwrap_or(0);
            let (samples, has_decay) =
                decay_shaping::with_decay(&to_f64(channel), rate.hertz(), &times_s, seed);
            if !has_decay {
                environment.note("the response of `with_decay` has no decay that can be measured, so it is only faded".into());
            }
            to_f32(&samples)
        };
        let directions = response.directions().map(<[_]>::to_vec);
        response_value(response.rate_hz(), channels.iter().map(shaped).collect(), directions)
    }),
};

/// The work for each sample.
const RESAMPLING_STEPS: f64 = 30.0;
const FULL_RATE_STEPS: f64 = 120.0;
/// The lower bands are decimated, so their work does not grow with the sample rate.
const DECIMATED_STEPS_PER_S: f64 = 1e7;

/// The resampler takes a fraction. Any ratio with three decimals is exact.
fn nearest_conversion(ratio: f64) -> Option<Conversion> {
    let error = |from: &u32| ((ratio * f64::from(*from)).round() / f64::from(*from) - ratio).abs();
    let from = (1..=4000).min_by(|one, other| error(one).total_cmp(&error(other)))?;
    Conversion::new(from.into(), (ratio * f64::from(from)).round() as u64)
}
