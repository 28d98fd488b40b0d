//! The absorption coefficient of a wall.

use velour_core::call::{FromValue, Kind, Value};
use velour_core::data::{Dimension, Hertz};

pub(super) const ABSORPTION: Kind = Kind::Either(&[Kind::NUMBER, Kind::Curve(Dimension::NUMBER)]);

/// A number or a curve of them, at each frequency in hertz.
pub(super) fn absorption(value: Value) -> impl Fn(f64) -> f64 {
    move |hertz| match &value {
        Value::Curve(curve) => curve.at(Hertz(hertz)).amount_at(1.0),
        number => f64::from_value(number).unwrap_or(0.0),
    }
}
