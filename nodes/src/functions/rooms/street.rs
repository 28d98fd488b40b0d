use std::sync::Arc;

use velour_acoustics::random::Random;
use velour_acoustics::rooms::Absorption;
use velour_acoustics::rooms::street::{
    self, MATERIAL_BANDS_HZ, MATERIALS, MAX_IMAGES, Route, Street, Texture,
};
use velour_core::data::{Curve, Hertz, Metres, Response};

use super::curves::{ABSORPTION, by_frequency};
use crate::functions::response_values::response_value;
use crate::parameters::SEED;
use crate::prelude::*;

const BUILDING: Parameter =
    Parameter::new("building", Kind::LENGTH, "the length of a building").positive();
const WIDTH: Parameter =
    Parameter::new("width", Kind::LENGTH, "the width of the street, and of the side streets")
        .positive();
const BLOCKS: Parameter =
    Parameter::new("blocks", Kind::Integer, "the side streets between the source and the listener")
        .within(0.0, 100.0);

pub static STREET: Definition = Definition {
    name: "street",
    help: "The stereo response of a city street. Sound zigzags between the buildings, and is lost where \
           a bounce falls in a side street. The direct sound has an amplitude of 1. The response is at \
           `reference_rate`.",
    example: "wet = dry -> convolve(street(300ft, 20ft, 1, travel: false) -> normalize(by: \"energy\"))",
    parameters: &[
        BUILDING,
        WIDTH,
        BLOCKS,
        Parameter::new("spread", Kind::NUMBER, "0 is mono, and 1 gives each side its own random draw").within(0.0, 1.0).or_number(1.0),
        Parameter::new("scatter", Kind::Integer, "the scattered copies of each arrival").within(0.0, 200.0).or_number(24.0),
        Parameter::new("organic", Kind::Bool, "`false` leaves bare geometry: one pulse for each path, with no filters or copies").or(Fallback::Bool(true)),
        SEED,
        Parameter::new("scatter_time", Kind::TIME, "how late a copy can be").within(0.0, 2.0).or(Fallback::Quantity(Quantity::seconds(0.15))),
        Parameter::new("materials", ABSORPTION, "the absorptions that each bounce draws one of; by default two glasses and a lossier surface").per_channel().within(0.0, 1.0).optional(),
        Parameter::new("jitter", Kind::NUMBER, "the share by which each bounce's filter strays").within(0.0, 0.9).or_number(0.15),
        Parameter::new("low", Kind::FREQUENCY, "a second-order highpass").within(0.0, 1e6).or(Fallback::Quantity(Quantity::hertz(30.0))),
        Parameter::new("high", Kind::FREQUENCY, "a second-order lowpass").positive().or(Fallback::Quantity(Quantity::hertz(1500.0))),
        Parameter::new("travel", Kind::Bool, "`false` removes the direct sound's travel time").or(Fallback::Bool(true)),
    ],
    body: Body::Function(response),
};

pub static STREET_PATHS: Definition = Definition {
    name: "street_paths",
    help: "The valid paths of a `street` as three lists: their times, their amplitudes, and their \
           numbers of bounces.",
    example: "let paths = street_paths(100ft, 20ft, 1)\nwet = dry -> taps(paths[0], paths[1] * 0.9 ^ paths[2])",
    parameters: &[BUILDING, WIDTH, BLOCKS],
    body: Body::Function(|arguments, environment| {
        let paths = paths(arguments, environment)?;
        let column =
            |of: fn(&Route) -> Quantity| Value::list(paths.iter().map(of).map(Value::Quantity));
        Value::list([
            column(|path| Quantity::seconds(path.seconds))?,
            column(|path| Quantity::number(path.gain))?,
            column(|path| Quantity::number(path.bounces as f64))?,
        ])
    }),
};

fn paths(arguments: &Arguments, environment: &mut dyn Environment) -> Result<Vec<Route>, Fault> {
    let (Metres(building), Metres(width)) =
        (arguments.one(BUILDING.name)?, arguments.one(WIDTH.name)?);
    let street = Street { building, width, blocks: arguments.one(BLOCKS.name)? };
    if street.last_image() > MAX_IMAGES || street.distance().max(width) > 1e6 {
        return Err(Fault::new(format!(
            "a street can be 1000 km long, and {MAX_IMAGES} times as long as it is wide"
        )));
    }
    environment.spend(4.0 * street.last_image().powi(2))?;
    Ok(street.paths())
}

fn paper_materials() -> Result<Vec<Value>, Fault> {
    let curve = |row: &[f64; 6]| {
        Curve::new(
            MATERIAL_BANDS_HZ
                .map(Quantity::hertz)
                .into_iter()
                .zip(row.map(Quantity::number))
                .collect(),
        )
    };
    MATERIALS.iter().map(|row| Ok(Value::Curve(Arc::new(curve(row)?)))).collect()
}

fn response(arguments: &Arguments, environment: &mut dyn Environment) -> Result<Value, Fault> {
    let (paths, rate) = (paths(arguments, environment)?, environment.reference_rate());
    let start_s = if arguments.one("travel")? {
        0.0
    } else {
        paths.first().map_or(0.0, |direct| direct.seconds)
    };
    let scatter_s = rate.seconds(arguments.one("scatter_time")?).max(0.0);
    let end_s = paths.last().map_or(0.0, |last| last.seconds) + scatter_s;
    Response::check_size(8, (end_s - start_s) * rate.hertz())?;
    let mut draws = if arguments.one("organic")? {
        let bounces = paths.iter().map(|path| path.bounces as f64).sum::<f64>();
        environment.spend(500.0 * bounces + 300.0 * (end_s - paths[0].seconds) * rate.hertz())?;
        let materials = if arguments.is_given("materials") {
            arguments.entries("materials")?
        } else {
            paper_materials()?
        };
        let materials: Vec<_> = materials.into_iter().map(by_frequency).collect();
        let (Hertz(low_hz), Hertz(high_hz), seed) =
            (arguments.one("low")?, arguments.one("high")?, arguments.one(SEED.name)?);
        let materials: Vec<Absorption<'_>> =
            materials.iter().map(|material| material as Absorption<'_>).collect();
        let texture = Texture {
            materials: &materials,
            jitter: arguments.one("jitter")?,
            copies: arguments.one("scatter")?,
            scatter_s,
            low_hz,
            high_hz,
        };
        [0, 1].map(|side| texture.draw(&paths, start_s, rate.hertz(), Random::new(seed, side)))
    } else {
        [(); 2].map(|()| street::pulses(&paths, start_s, rate.hertz()))
    };
    let (frames, spread) = (draws[0].len().max(draws[1].len()), arguments.one::<f64>("spread")?);
    draws.iter_mut().for_each(|draw| draw.resize(frames, 0.0));
    let side = |sign: f64| {
        draws[0]
            .iter()
            .zip(&draws[1])
            .map(|(a, b)| ((a + b + sign * spread * (a - b)) / 2.0) as f32)
            .collect()
    };
    response_value(rate.hertz() as u32, vec![side(1.0), side(-1.0)], None)
}
