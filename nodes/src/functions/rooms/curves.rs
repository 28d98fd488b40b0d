//! Arguments that are a value or a curve of values, such as a wall's absorption.

use velour_core::call::{FromValue, Kind, Value};
use velour_core::data::{Dimension, Hertz, Quantity};

pub(super) const ABSORPTION: Kind = Kind::Either(&[Kind::NUMBER, Kind::Curve(Dimension::NUMBER)]);

/// Its amount at each frequency in hertz.
pub(super) fn by_frequency(value: Value) -> impl Fn(f64) -> f64 {
    move |hertz| match &value {
        Value::Curve(curve) => curve.at(Hertz(hertz)).amount_at(1.0),
        other => Quantity::from_value(other).map_or(0.0, |own| own.amount_at(1.0)),
    }
}
