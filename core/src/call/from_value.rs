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

impl FromValue for Value {
    fn from_value(value: &Value) -> Option<Self> {
        Some(value.clone())
    }
}

/// For the type that one variant of [`Value`] holds.
macro_rules! from_variant {
    ($($variant:ident: $type:ty),*) => {$(
        impl FromValue for $type {
            fn from_value(value: &Value) -> Option<Self> {
                if let Value::$variant(own) = value { Some(Clone::clone(own)) } else { None }
            }
        }
    )*};
}

from_variant!(Quantity: Quantity, Bool: bool, Text: Text, Curve: Arc<Curve>);
from_variant!(Envelope: Arc<Envelope>, Response: Arc<Response>, Record: Arc<Arguments>);

/// For an amount in the base unit of one dimension.
macro_rules! from_amount {
    ($($dimension:ident: $type:ty),*) => {$(
        impl FromValue for $type {
            fn from_value(value: &Value) -> Option<Self> {
                Quantity::from_value(value)?.amount_in(Dimension::$dimension).map(Self)
            }
        }
    )*};
}

from_amount!(FREQUENCY: Hertz, LENGTH: Metres, LEVEL: Decibels);

impl FromValue for f64 {
    fn from_value(value: &Value) -> Option<Self> {
        Quantity::from_value(value)?.amount_in(Dimension::NUMBER)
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

impl FromValue for Time {
    fn from_value(value: &Value) -> Option<Self> {
        let time = Quantity::from_value(value).filter(|time| time.dimension == Dimension::TIME)?;
        let [seconds, samples] = time.parts().map(Traced::pin);
        Some(Self { seconds, samples })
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
