//! Editing impulse responses. Times in `smp` count at the response's own sample rate.

use std::sync::Arc;

use velour_acoustics::measure::Impulse;
use velour_acoustics::statistics::smooth_rise;
use velour_core::data::{Response, Text};
use velour_core::fault::counted;
use velour_core::rate::SampleRate;

use super::response_values::{RESPONSE, note_stray, response_value, scaled};
use super::{correction, levels, load, reshaping};
use crate::parameters::NO_TIME;
use crate::prelude::*;
use crate::responses::to_f64;

pub const ALL: &[&Definition] = &[
    &load::LOAD,
    &FILES,
    &TRIM,
    &FADE,
    &REVERSE,
    &reshaping::STRETCH,
    &reshaping::WITH_DECAY,
    &levels::NORMALIZE,
    &CHANNELS,
    &DURATION,
    &ONSET,
    &correction::INVERSE,
    &correction::DIFFUSE_FIELD,
];

static FILES: Definition = Definition {
    name: "files",
    help: "The audio files in a folder, sorted by name, as a param's choices or for `load`. A host \
           shows their names without the folder.",
    example: "param room = \"hall.wav\" in files(\"rooms\")\nwet = dry -> convolve(load(room))",
    parameters: &[Parameter::new(
        "folder",
        Kind::Text,
        "the folder, relative to the file in which it is written",
    )],
    body: Body::Function(|arguments, environment| {
        let folder = arguments.one::<Text>("folder")?.to_path();
        let names = environment.list_audio(&folder).map_err(|fault| fault.at("folder"))?;
        if names.is_empty() {
            return Err(
                Fault::new(format!("{} holds no audio file", folder.display())).at("folder")
            );
        }
        Value::list(names.iter().map(|name| Value::Text(Text::new(name, &folder))))
    }),
};

static TRIM: Definition = Definition {
    name: "trim",
    help: "A part of a response.",
    example: "wet = dry -> convolve(load(\"hall.wav\") -> trim(5ms, length: 80ms))",
    parameters: &[
        RESPONSE,
        Parameter::new("start", Kind::TIME, "where it begins").or(NO_TIME),
        Parameter::new("length", Kind::TIME, "how long it is at most; by default all the rest")
            .optional(),
    ],
    body: Body::Function(|arguments, _| {
        let response: Arc<Response> = arguments.one(RESPONSE.name)?;
        let start = frames(arguments, "start", &response)?.unwrap_or(0);
        let end = frames(arguments, "length", &response)?
            .map_or(usize::MAX, |length| start.saturating_add(length))
            .min(response.frames());
        if start >= end {
            return Err(Fault::new(format!("that leaves nothing of {response}")));
        }
        let directions = response.directions().map(|directions| directions[start..end].to_vec());
        response_value(
            response.rate_hz(),
            response.channels().iter().map(|channel| channel[start..end].to_vec()).collect(),
            directions,
        )
    }),
};

static FADE: Definition = Definition {
    name: "fade",
    help: "A response with raised-cosine fades at its ends, or with a quicker decay.",
    example: "wet = dry -> convolve(load(\"hall.wav\") -> fade(fade_out: 50ms))",
    parameters: &[
        RESPONSE,
        Parameter::new("fade_in", Kind::TIME, "the length of the rise").or(NO_TIME),
        Parameter::new("fade_out", Kind::TIME, "the length of the fall").or(NO_TIME),
        Parameter::new(
            "t60",
            Kind::TIME,
            "the time in which a further decay from its start takes off 60 dB",
        )
        .positive()
        .optional(),
    ],
    body: Body::Function(|arguments, _| {
        let response: Arc<Response> = arguments.one(RESPONSE.name)?;
        let (rise, fall) = (
            frames(arguments, "fade_in", &response)?.unwrap_or(0),
            frames(arguments, "fade_out", &response)?.unwrap_or(0),
        );
        let ramp = |place: usize, length: usize| {
            if place < length { smooth_rise(place as f64 / length as f64) } else { 1.0 }
        };
        let rate = SampleRate::new(response.rate_hz());
        let t60_frames = arguments
            .optional("t60")?
            .map_or(f64::INFINITY, |time| rate.seconds(time) * rate.hertz());
        scaled(&response, |frame| {
            ramp(frame, rise)
                * ramp(response.frames() - 1 - frame, fall)
                * 1e-3f64.powf(frame as f64 / t60_frames)
        })
    }),
};

static REVERSE: Definition = Definition {
    name: "reverse",
    help: "A response or a list, backwards.",
    example: "wet = dry -> convolve(load(\"hall.wav\") -> reverse())",
    parameters: &[Parameter::new(
        "x",
        Kind::Either(&[Kind::Response, Kind::List(&Kind::Any)]),
        "what to reverse",
    )],
    body: Body::Function(|arguments, _| {
        if let Value::List(list) = arguments.one("x")? {
            return Value::list(list.iter().rev().cloned());
        }
        let response: Arc<Response> = arguments.one("x")?;
        let channels = response
            .channels()
            .iter()
            .map(|channel| channel.iter().rev().copied().collect())
            .collect();
        response_value(
            response.rate_hz(),
            channels,
            response.directions().map(|directions| directions.iter().rev().copied().collect()),
        )
    }),
};

static CHANNELS: Definition = Definition {
    name: "channels",
    help: "Some of a response's channels, counted from 0.",
    example: "wet = dry -> convolve(load(\"hall.wav\") -> channels([1, 0]))",
    parameters: &[
        RESPONSE,
        Parameter::new("which", Kind::Integer, "a channel, or a list or range of them")
            .per_channel()
            .within(0.0, 1e6),
    ],
    body: Body::Function(|arguments, _| {
        let (response, which): (Arc<Response>, Vec<usize>) =
            (arguments.one(RESPONSE.name)?, arguments.entries("which")?);
        Response::check_size(which.len(), response.frames() as f64)?;
        let missing = |channel| {
            Fault::new(format!(
                "there is no channel {channel}: the response has {}",
                counted(response.channels().len(), "channel")
            ))
            .at("which")
        };
        let picked = which.iter().map(|&channel| {
            response.channels().get(channel).cloned().ok_or_else(|| missing(channel))
        });
        response_value(
            response.rate_hz(),
            picked.collect::<Result<_, _>>()?,
            response.directions().map(<[_]>::to_vec),
        )
    }),
};

static DURATION: Definition = Definition {
    name: "duration",
    help: "The length of a response.",
    example: "wet = dry -> delay(duration(load(\"hall.wav\")))",
    parameters: &[RESPONSE],
    body: Body::Function(|arguments, _| {
        Ok(Value::Quantity(Quantity::seconds(
            arguments.one::<Arc<Response>>(RESPONSE.name)?.seconds(),
        )))
    }),
};

static ONSET: Definition = Definition {
    name: "onset",
    help: "When a response starts, as `velour analyze` finds it: where its earliest channel comes \
           within 20 dB of its peak, after any stray sound.",
    example: "let hall = load(\"hall.wav\")\nwet = dry -> convolve(hall -> trim(onset(hall)))",
    parameters: &[RESPONSE],
    body: Body::Function(|arguments, environment| {
        let response: Arc<Response> = arguments.one(RESPONSE.name)?;
        environment.spend(15.0 * (response.channels().len() * response.frames()) as f64)?;
        let of_channel = |channel: &Vec<f32>| {
            let samples = to_f64(channel);
            let impulse = Impulse::new(&samples, response.rate_hz().into());
            (!impulse.samples.is_empty()).then(|| (impulse.onset_s(), impulse.remark()))
        };
        let onsets = response.channels().iter().filter_map(of_channel);
        let (seconds, remark) = onsets
            .min_by(|one, other| one.0.total_cmp(&other.0))
            .ok_or_else(|| Fault::new("the response is silent").at(RESPONSE.name))?;
        note_stray(environment, "the response of `onset`", remark);
        Ok(Value::Quantity(Quantity::seconds(seconds)))
    }),
};

fn frames(
    arguments: &Arguments,
    name: &'static str,
    response: &Response,
) -> Result<Option<usize>, Fault> {
    match arguments
        .optional(name)?
        .map(|time| SampleRate::new(response.rate_hz()).whole_samples(time))
    {
        Some(..0.0) => Err(Fault::new(format!("`{name}` cannot be negative")).at(name)),
        frames => Ok(frames.map(|frames| frames as usize)),
    }
}
