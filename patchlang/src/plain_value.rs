//! Values with no units, for other programs.

use std::sync::Arc;

use velour_core::Fault;
use velour_core::call::Value;
use velour_core::data::{Quantity, Response};

/// A value in seconds, hertz, metres, degrees, decibels and semitones. A curve or an envelope is a
/// list of its points, each a list of two.
#[derive(Clone, Debug)]
pub enum PlainValue {
    Number(f64),
    Bool(bool),
    Text(String),
    List(Vec<PlainValue>),
    Response(Arc<Response>),
}

impl PlainValue {
    /// Samples count at `rate_hz`.
    pub(crate) fn of(value: &Value, rate_hz: f64) -> Result<Self, Fault> {
        let number = |quantity: &Quantity| Self::Number(quantity.amount_at(rate_hz));
        let point = |key, value| Self::List(vec![number(key), value]);
        Ok(match value {
            Value::Quantity(quantity) => number(quantity),
            Value::Bool(truth) => Self::Bool(*truth),
            Value::Text(text) => Self::Text(text.as_str().into()),
            Value::Response(response) => Self::Response(response.clone()),
            Value::List(list) => Self::List(
                list.iter().map(|item| Self::of(item, rate_hz)).collect::<Result<_, _>>()?,
            ),
            Value::Curve(curve) => Self::List(
                curve.points().iter().map(|(key, own)| point(key, number(own))).collect(),
            ),
            Value::Envelope(envelope) => Self::List(
                (envelope.points().iter())
                    .map(|(key, own)| Ok(point(key, Self::of(own, rate_hz)?)))
                    .collect::<Result<_, Fault>>()?,
            ),
            Value::Signal(_) => {
                return Err(Fault::new("this is a signal, which has no value before audio runs")
                    .hint("make it an output, and take the patch's impulse response"));
            }
            other => {
                let kind = other.describe();
                return Err(Fault::new(format!("this is {kind}, which has no value to show")));
            }
        })
    }
}
