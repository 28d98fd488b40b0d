//! The Rust types in which a node receives its arguments.

use std::sync::Arc;

use super::{Curve, Dimension, Quantity, Response, Text, Value};

/// Seconds plus samples. [`crate::rate::SampleRate`] turns it into one or the other.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Time {
    /// The part that is the same at any rate.
    pub seconds: f64,
    /// The part counted at the rate of the node that reads it.
    pub samples: f64,
}

/// A frequency.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Hertz(pub f64);

/// A length.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Metres(pub f64);

/// A level.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Decibels(pub f64);

/// A factor of amplitude, written in the patch as a number or in dB.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Gain(pub f64);

impl Decibels {
    /// The factor of amplitude.
    pub fn gain(self) -> Gain {
        Gain(10f64.powf(self.0 / 20.0))
    }
}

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
        Some(Self { seconds: time.amount, samples: time.samples })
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
        f64::from_value(value).map(Self).or_else(|| Decibels::from_value(value).map(Decibels::gain))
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

impl FromValue for Arc<Response> {
    fn from_value(value: &Value) -> Option<Self> {
        if let Value::Response(response) = value { Some(response.clone()) } else { None }
    }
}

impl FromValue for Arc<crate::definition::Arguments> {
    fn from_value(value: &Value) -> Option<Self> {
        if let Value::Record(record) = value { Some(record.clone()) } else { None }
    }
}

impl<T: FromValue> FromValue for Vec<T> {
    fn from_value(value: &Value) -> Option<Self> {
        if let Value::List(list) = value { list.iter().map(T::from_value).collect() } else { None }
    }
}

impl<T: FromValue, const N: usize> FromValue for [T; N] {
    fn from_value(value: &Value) -> Option<Self> {
        Vec::from_value(value)?.try_into().ok()
    }
}
