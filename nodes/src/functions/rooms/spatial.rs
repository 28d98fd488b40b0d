use std::sync::Arc;

use velour_acoustics::rooms::spatial::{Directed, Head};
use velour_acoustics::rooms::{Direction, direction};
use velour_core::call::FromValue;
use velour_core::data::{Response, Text};

use super::sofa;
use crate::functions::response_values::response_value;
use crate::prelude::*;

const RESPONSE: Parameter = Parameter::new(
    "response",
    Kind::Response,
    "one with directions, from `shoebox` or `paintbrush`",
);

const EQUALIZE: Parameter = Parameter::new(
    "equalize",
    Kind::Bool,
    "takes out the treble that parting its samples adds to a dense tail",
);

const ANGLE: Kind = Kind::Quantity(Dimension::ANGLE);

pub static BINAURAL: Definition = Definition {
    name: "binaural",
    help: "A response for the left and the right ear: each sample gets the head-related response that \
           is nearest to its direction.",
    example: "wet = dry -> convolve(binaural(shoebox([6m, 5m, 3m], [4m, 4m, 1.2m], [2m, 2m, 1.5m])))",
    parameters: &[
        RESPONSE,
        Parameter::new("sofa", Kind::Text, "a SOFA file of the convention SimpleFreeFieldHRIR. Without one, or with \"\", the head is a rigid sphere").optional(),
        EQUALIZE.or(Fallback::Bool(true)),
    ],
    body: Body::Function(|arguments, environment| {
        let response: Arc<Response> = arguments.one(RESPONSE.name)?;
        let head = match arguments.optional::<Text>("sofa")?.filter(|path| !path.as_str().is_empty()) {
            None => Arc::new(Head::sphere(response.rate_hz().into())),
            Some(path) => {
                let file = environment.read_file(&path.to_path()).map_err(|fault| fault.at("sofa"))?;
                let measured = sofa::head(&file, response.rate_hz()).map_err(|fault| Fault::new(format!("cannot use {}: {fault}", path.as_str())).at("sofa"))?;
                measured.remarks.iter().for_each(|remark| environment.note(format!("{}: {remark}", path.as_str())));
                measured.head
            }
        };
        let taps = head.ears.iter().flatten().map(Vec::len).max().unwrap_or(0);
        environment.spend(1e7 + response.frames() as f64 * (600.0 + taps as f64 / 3.0))?;
        response_value(response.rate_hz(), head.hear(&directed(&response, arguments)?), None)
    }),
};

pub static SPEAKERS: Definition = Definition {
    name: "speakers",
    help: "A response with a channel for each loudspeaker: each sample goes to the one that is nearest \
           to its direction.",
    example: "let room = shoebox([6m, 5m, 3m], [4m, 4m, 1.2m], [2m, 2m, 1.5m])\nwet = dry -> convolve(speakers(room, [30deg, -30deg]))",
    parameters: &[
        RESPONSE,
        Parameter::new(
            "directions",
            Kind::List(&Kind::Either(&[
                ANGLE,
                Kind::List(&ANGLE),
                Kind::List(&Kind::NUMBER),
                Kind::List(&Kind::LENGTH),
            ])),
            "for each an azimuth, counted to the left, or [azimuth, elevation], or [x, y, z] from the listener",
        ),
        EQUALIZE.or(Fallback::Bool(false)),
    ],
    body: Body::Function(|arguments, environment| {
        let (response, places): (Arc<Response>, Vec<Value>) =
            (arguments.one(RESPONSE.name)?, arguments.one("directions")?);
        Response::check_size(places.len(), response.frames() as f64)?;
        environment.spend(response.frames() as f64 * (100.0 + 30.0 * places.len() as f64))?;
        let unusable = || {
            Fault::new(
                "a direction is an angle, two angles, or three coordinates that are not all zero",
            )
            .at("directions")
        };
        let speakers: Vec<Direction> =
            places.iter().map(speaker).collect::<Option<_>>().ok_or_else(unusable)?;
        response_value(
            response.rate_hz(),
            directed(&response, arguments)?.to_speakers(&speakers),
            None,
        )
    }),
};

fn directed<'a>(response: &'a Response, arguments: &Arguments) -> Result<Directed<'a>, Fault> {
    let fault = || {
        Fault::new("this needs one channel with a direction for each sample")
            .hint("`shoebox` gives that unless it is ambisonic, and `paintbrush` keeps it")
            .at(RESPONSE.name)
    };
    Ok(Directed {
        samples: &response.channels()[0],
        directions: response
            .directions()
            .filter(|_| response.channels().len() == 1)
            .ok_or_else(fault)?,
        rate_hz: response.rate_hz().into(),
        is_equalised: arguments.one(EQUALIZE.name)?,
    })
}

fn speaker(place: &Value) -> Option<Direction> {
    let parts: Vec<Quantity> = Quantity::from_value(place)
        .map(|azimuth| vec![azimuth])
        .or_else(|| Vec::from_value(place))?;
    let amounts: Vec<f64> = parts.iter().map(|part| part.amount_at(1.0)).collect();
    match (parts[0].dimension() == Dimension::ANGLE, &amounts[..]) {
        (true, &[azimuth]) => Some(direction(azimuth, 0.0)),
        (true, &[azimuth, elevation]) => Some(direction(azimuth, elevation)),
        (false, &[x, y, z]) if [x, y, z] != [0.0; 3] => {
            Some(direction(y.atan2(x).to_degrees(), z.atan2(x.hypot(y)).to_degrees()))
        }
        _ => None,
    }
}
