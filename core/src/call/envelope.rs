//! Breakpoint envelopes: values that depend on time.

use std::fmt;
use std::sync::Arc;

use super::types::{Envelope, Value};
use crate::data::{Curve, Dimension, Quantity};
use crate::fault::Fault;

const LATEST_S: f64 = 1e7;
const MAX_POINTS_SHOWN: usize = 6;

impl Envelope {
    /// Through (time, value) points. A fault comes with the place of its point.
    pub fn new(points: Vec<(Quantity, Value)>, rate_hz: f64) -> Result<Self, (usize, Fault)> {
        let points: Vec<_> =
            points.into_iter().map(|(time, value)| (time.pinned(), value.pinned())).collect();
        let Some((_, first)) = points.first() else {
            return Err((0, Fault::new("an envelope needs at least one point")));
        };
        let mut before: Option<Quantity> = None;
        for (index, (time, value)) in points.iter().enumerate() {
            let (seconds, earlier) = (time.amount_at(rate_hz), before.replace(*time));
            let fault = match earlier.filter(|earlier| earlier.amount_at(rate_hz) >= seconds) {
                _ if time.dimension() != Dimension::TIME
                    || !(0.0..=LATEST_S).contains(&seconds) =>
                {
                    Fault::new(format!(
                        "an envelope's points need times from 0s to {LATEST_S}s, not {time}"
                    ))
                    .hint("write `{0s: 1, 2s: 1.5}`")
                }
                Some(earlier) => Fault::new(format!(
                    "an envelope's times must rise, but {time} follows {earlier}"
                ))
                .hint("for a jump, give the second point a time just after the first"),
                None if value.has_signal() || holds_envelope(value) => {
                    Fault::new(format!("an envelope cannot hold {}", value.describe()))
                }
                None if value.describe() != first.describe()
                    && matches!(first, Value::Quantity(_)) =>
                {
                    let (one, other) = (first.describe(), value.describe());
                    Fault::new(format!("this envelope mixes {one} and {other}"))
                }
                None => continue,
            };
            return Err((index, fault));
        }
        Ok(Self { points })
    }

    /// The (time, value) points, earliest first.
    pub fn points(&self) -> &[(Quantity, Value)] {
        &self.points
    }
}

/// Without this, envelopes could nest deeper than the stack.
fn holds_envelope(value: &Value) -> bool {
    match value {
        Value::List(list) => list.iter().any(holds_envelope),
        other => matches!(other, Value::Envelope(_)),
    }
}

impl Value {
    /// Linear interpolation towards `other`, for numbers, or for lists or curves of the same shape.
    #[doc(hidden)]
    pub fn towards(&self, other: &Self, share: f64) -> Option<Self> {
        match (self, other) {
            (Self::Quantity(from), Self::Quantity(to)) => (from.dimension() == to.dimension())
                .then(|| Self::Quantity(from.towards(*to, share))),
            (Self::List(from), Self::List(to)) if from.len() == to.len() => {
                let items = from.iter().zip(to.iter()).map(|(from, to)| from.towards(to, share));
                Self::list(items.collect::<Option<Vec<_>>>()?).ok()
            }
            (Self::Curve(from), Self::Curve(to))
                if from.points().len() == to.points().len()
                    && from.dimension() == to.dimension() =>
            {
                let pairs = from.points().iter().zip(to.points());
                let points = pairs
                    .map(|(from, to)| (from.0.towards(to.0, share), from.1.towards(to.1, share)));
                Some(Self::Curve(Arc::new(Curve::new(points.collect()).ok()?)))
            }
            _ => None,
        }
    }
}

impl fmt::Display for Envelope {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = self.points.iter().take(MAX_POINTS_SHOWN);
        let shown = shown.map(|(time, value)| format!("{time}: {value}"));
        let rest = (self.points.len() > MAX_POINTS_SHOWN).then(|| "…".into());
        write!(formatter, "{{{}}}", shown.chain(rest).collect::<Vec<_>>().join(", "))
    }
}
