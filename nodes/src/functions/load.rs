//! `load`: a file as a response.

use std::path::Path;
use std::sync::Arc;

use velour_core::data::{Hertz, Response, Text};
use velour_core::rate::resampling;

use super::stored::{StoredChoice, has_stored_extension, stored_response};
use super::tables::{VARIABLE, about};
use crate::prelude::*;

const fn index(name: &'static str, help: &'static str) -> Parameter {
    Parameter::new(name, Kind::Integer, help).within(0.0, 1e9).optional()
}

pub static LOAD: Definition = Definition {
    name: "load",
    help: "An audio file as a response, unscaled and at its own rate. The path is relative to the file \
           in which it is written. It also reads a SOFA file, with a channel for each receiver, and an \
           array in a .npy, .npz or .mat file, whose longer axis is time.",
    example: "let hall = load(\"hall.wav\")\nwet = dry -> convolve(hall)",
    parameters: &[
        Parameter::new("path", Kind::Text, "the file"),
        VARIABLE,
        Parameter::new(
            "rate",
            Kind::FREQUENCY,
            "an array's sample rate; by default the file's variable `fs`, or else the patch's rate",
        )
        .optional(),
        index("measurement", "which one, from 0, of a SOFA file that has several"),
        index("emitter", "which loudspeaker, from 0, of a SOFA file that has several"),
    ],
    body: Body::Function(|arguments, environment| {
        let (path, variable) =
            (arguments.one::<Text>("path")?.to_path(), arguments.optional::<Text>(VARIABLE.name)?);
        let choice = StoredChoice {
            variable: variable.as_ref().map(Text::as_str),
            measurement: arguments.optional("measurement")?,
            emitter: arguments.optional("emitter")?,
            rate_hz: arguments.optional::<Hertz>("rate")?.map(|rate| rate.0),
            usual_rate_hz: Some(environment.rate().hertz()),
        };
        let response = read(&path, choice, environment)?;
        let (own_hz, patch_hz) = (response.rate_hz(), environment.rate().hertz() as u32);
        if own_hz != patch_hz {
            environment.note(resampling(&path.display().to_string(), own_hz, patch_hz));
        }
        Ok(Value::Response(response))
    }),
};

/// The extension says only which kind of file to try first.
fn read(
    path: &Path,
    choice: StoredChoice<'_>,
    environment: &mut dyn Environment,
) -> Result<Arc<Response>, Fault> {
    if has_stored_extension(path)
        && let Some(stored) = read_stored(path, choice, environment)
    {
        return stored;
    }
    match environment.load_audio(path) {
        Ok(audio) => choice.check("an audio file", &[]).map(|()| audio),
        Err(fault) => read_stored(path, choice, environment).unwrap_or(Err(fault.at("path"))),
    }
}

fn read_stored(
    path: &Path,
    choice: StoredChoice<'_>,
    environment: &mut dyn Environment,
) -> Option<Result<Arc<Response>, Fault>> {
    let (file, name) = (environment.read_file(path).ok()?, path.display().to_string());
    // A hover skips what would be slow.
    if let Err(fault) = environment.spend(2.0 * file.bytes().len() as f64) {
        return Some(Err(fault));
    }
    Some(match stored_response(file.bytes(), choice)? {
        Ok((response, remarks)) => {
            remarks.iter().for_each(|remark| environment.note(format!("{name}: {remark}")));
            Ok(Arc::new(response))
        }
        Err(fault) => Err(match fault.argument {
            Some(what @ ("measurement" | "emitter")) => {
                about(&name, fault).hint(format!("`{what}: 0` chooses the first of a SOFA file"))
            }
            _ => about(&name, fault),
        }),
    })
}
