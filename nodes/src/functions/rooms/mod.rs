//! Responses from geometry.

mod paintbrush;
mod shoebox;
pub mod sofa;
mod spatial;
mod street;

use velour_core::definition::{Definition, Kind};
use velour_core::value::{Dimension, FromValue, Hertz, Value};

pub const ALL: &[&Definition] = &[
    &shoebox::SHOEBOX,
    &paintbrush::PAINTBRUSH,
    &paintbrush::PAINT_FILTER,
    &spatial::BINAURAL,
    &spatial::SPEAKERS,
    &street::STREET,
    &street::STREET_PATHS,
];

const ABSORPTION: Kind = Kind::Either(&[Kind::NUMBER, Kind::Curve(Dimension::NUMBER)]);

/// A number or a curve of them, at each frequency in hertz.
fn absorption(value: Value) -> impl Fn(f64) -> f64 {
    move |hertz| match &value {
        Value::Curve(curve) => curve.at(Hertz(hertz)).amount_at(1.0),
        number => f64::from_value(number).unwrap_or(0.0),
    }
}
