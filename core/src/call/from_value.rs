//! The Rust types in which a node receives its arguments.

use std::sync::Arc;

use super::types::{Arguments, Envelope, Value};
use crate::data::{
    Curve, Decibels, Dimension, Gain, Hertz, Metres, Quantity, Response, Text, Time,
};
use crate::tape::Traced;

/// A type that an argument can be read as.
pub trait FromValue: Sized {
    /// The value as this type, if it is one.
    fn from_value(value: &Value) -> Option<Self>;
}

fn amount(value: &Value, dimension: Dimension) -> Option<f64> {
    Quantity::from_value(value)?.amount_in(dimension)
}

impl FromValue for Value {
    fn from_value(value: &Value) -> Option<Self> {
        Some(value.clone())
    }
}

impl FromValue for Quantity {
    fn from_value(value: &Value) -> Option<Self> {
        if let Value::Quantity(quantity) = value { Some(*quantity) } else { None }
    }
}

impl FromValue for f64 {
    fn from_value(value: &Value) -> Option<Self> {
        amount(value, Dimension::NUMBER)
    }
}

impl FromValue for i64 {
    fn from_value(value: &Value) -> Option<Self> {
        Quantity::from_value(value)?.whole().map(|whole| whole as i64)
    }
}

impl FromValue for usize {
    fn from_value(value: &Value) -> Option<Self> {
        i64::from_value(value)?.try_into().ok()
    }
}

impl FromValue for bool {
    fn from_value(value: &Value) -> Option<Self> {
        if let Value::Bool(truth) = value { Some(*truth) } else { None }
    }
}

impl FromValue for Time {
    fn from_value(value: &Value) -> Option<Self> {
        let time = Quantity::from_value(value).filter(|time| time.dimension == Dimension::TIME)?;
        let [seconds, samples] = time.parts().map(Traced::pin);
        Some(Self { seconds, samples })
    }
}

impl FromValue for Hertz {
    fn from_value(value: &Value) -> Option<Self> {
        amount(value, Dimension::FREQUENCY).map(Self)
    }
}

impl FromValue for Metres {
    fn from_value(value: &Value) -> Option<Self> {
        amount(value, Dimension::LENGTH).map(Self)
    }
}

impl FromValue for Decibels {
    fn from_value(value: &Value) -> Option<Self> {
        amount(value, Dimension::LEVEL).map(Self)
    }
}

impl FromValue for Gain {
    fn from_value(value: &Value) -> Option<Self> {
        TracedGain::from_value(value).map(|gain| Self(gain.0.pin()))
    }
}

/// The amount in the base unit of any quantity that has no part in samples.
impl FromValue for Traced {
    fn from_value(value: &Value) -> Option<Self> {
        Quantity::from_value(value).and_then(|quantity| quantity.traced_in(quantity.dimension()))
    }
}

/// A [`Gain`] that may follow a param.
#[derive(Clone, Copy, Debug)]
pub struct TracedGain(pub Traced);

impl FromValue for TracedGain {
    fn from_value(value: &Value) -> Option<Self> {
        let quantity = Quantity::from_value(value)?;
        let of_level = || quantity.traced_in(Dimension::LEVEL).map(Decibels::traced_gain);
        quantity.traced_in(Dimension::NUMBER).or_else(of_level).map(Self)
    }
}

impl FromValue for Text {
    fn from_value(value: &Value) -> Option<Self> {
        if let Value::Text(text) = value { Some(text.clone()) } else { None }
    }
}

impl FromValue for Arc<Curve> {
    fn from_value(value: &Value) -> Option<Self> {
        if let Value::Curve(curve) = value { Some(curve.clone()) } else { None }
    }
}

impl FromValue for Arc<Envelope> {
    fn from_value(value: &Value) -> Option<Self> {
        if let Value::Envelope(envelope) = value { Some(envelope.clone()) } else { None }
    }
}

impl FromValue for Arc<Response> {
    fn from_value(value: &Value) -> Option<Self> {
        if let Value::Response(response) = value { Some(response.clone()) } else { None }
    }
}

impl FromValue for Arc<Arguments> {
    fn from_value(value: &Value) -> Option<Self> {
        if let Value::Record(record) = value { Some(record.clone()) } else { None }
    }
}

impl<T: FromValue> FromValue for Vec<T> {
    fn from_value(value: &Value) -> Option<Self> {
        let Value::List(list) = value else { return None };
        // Collecting into an `Option` would not know the length.
        let mut items = Self::with_capacity(list.len());
        for item in list.iter() {
            items.push(T::from_value(item)?);
        }
        Some(items)
    }
}

impl<T: FromValue, const N: usize> FromValue for [T; N] {
    fn from_value(value: &Value) -> Option<Self> {
        Vec::from_value(value)?.try_into().ok()
    }
}
