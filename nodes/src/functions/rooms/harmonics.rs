use velour_acoustics::matrix::transposed;
use velour_acoustics::rooms::harmonics::harmonics;

use crate::prelude::*;

const ANGLE: Kind = Kind::Quantity(Dimension::ANGLE);

pub static HARMONICS: Definition = Definition {
    name: "harmonics",
    help: "The real spherical harmonics of a direction, as AmbiX has them (ACN and SN3D): a list of \
           (order + 1)² gains. For lists of directions it is a matrix with a column for each, with \
           which `mix` encodes one channel from each direction.",
    example: "field = dry -> delay([7ms, 19ms]) -> mix(harmonics(1, [60deg, -100deg], 10deg))\n\
              wet = [field[0] + field[1], field[0] - field[1]] / 2",
    parameters: &[
        Parameter::new("order", Kind::Integer, "the ambisonic order").within(0.0, 31.0),
        Parameter::new("azimuth", ANGLE, "anticlockwise from the front").per_channel(),
        Parameter::new("elevation", ANGLE, "up from the horizon").per_channel(),
    ],
    body: Body::Function(|arguments, environment| {
        let (order, count): (usize, _) = (arguments.one("order")?, arguments.channels());
        environment.spend(60.0 * (count * (order + 1).pow(2)) as f64)?;
        let (azimuths, elevations): (Vec<Quantity>, Vec<Quantity>) =
            (arguments.entries("azimuth")?, arguments.entries("elevation")?);
        let directions = azimuths.iter().cycle().zip(elevations.iter().cycle()).take(count);
        let columns: Vec<_> = directions
            .map(|(azimuth, elevation)| {
                harmonics(order, azimuth.amount_at(1.0) % 360.0, elevation.amount_at(1.0))
            })
            .collect();
        match (arguments.one("azimuth")?, arguments.one("elevation")?) {
            (Value::List(_), _) | (_, Value::List(_)) => Value::matrix(&transposed(&columns)),
            _ => Value::list(columns.concat().into_iter().map(Value::number)),
        }
    }),
};
