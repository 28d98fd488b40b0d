//! The values that expressions in a patch evaluate to.

use std::fmt;
use std::hash::{Hash, Hasher};

use super::types::{List, Value};
use crate::data::Quantity;
use crate::fault::{Fault, counted};

impl Value {
    /// A number without a unit.
    pub fn number(number: f64) -> Self {
        Self::Quantity(Quantity::number(number))
    }

    /// A list of `items`, unless it passes the limits on lists.
    pub fn list(items: impl IntoIterator<Item = Value>) -> Result<Self, Fault> {
        List::new(items.into_iter().collect()).map(Self::List)
    }

    /// A list of rows of plain numbers.
    pub fn matrix(rows: &[Vec<f64>]) -> Result<Self, Fault> {
        let row = |row: &Vec<f64>| Self::list(row.iter().copied().map(Self::number));
        Self::list(rows.iter().map(row).collect::<Result<Vec<_>, _>>()?)
    }

    /// Whether this is a signal or a list that holds one.
    pub fn has_signal(&self) -> bool {
        match self {
            Self::Signal(_) => true,
            Self::List(list) => list.has_signal(),
            _ => false,
        }
    }

    /// Whether a number in it depends on a param of the patch that is compiling.
    pub(crate) fn is_traced(&self) -> bool {
        match self {
            Self::Quantity(quantity) => quantity.is_traced(),
            Self::List(list) => list.0.is_traced,
            _ => false,
        }
    }

    /// As a constant, with the params that it depends on pinned.
    #[doc(hidden)]
    #[must_use]
    pub fn pinned(self) -> Self {
        match &self {
            Self::Quantity(quantity) => Self::Quantity(quantity.pinned()),
            Self::List(list) if self.is_traced() => {
                Self::list(list.iter().cloned().map(Self::pinned)).unwrap_or(self)
            }
            _ => self,
        }
    }

    pub(crate) fn has_infinity(&self) -> bool {
        match self {
            Self::Quantity(quantity) => quantity.is_infinite(),
            Self::List(list) => list.0.has_infinity,
            Self::Curve(curve) => curve.points().iter().any(|point| point.1.is_infinite()),
            Self::Envelope(envelope) => {
                envelope.points().iter().any(|point| point.1.has_infinity())
            }
            _ => false,
        }
    }

    /// The kind of value, as a message names it: "a time", "a list of 3 values".
    pub fn describe(&self) -> String {
        match self {
            Self::Quantity(quantity) => quantity.dimension().describe(),
            Self::Bool(_) => "a truth value".into(),
            Self::Text(_) => "a string".into(),
            Self::List(list) if list.is_empty() => "an empty list".into(),
            Self::List(list) if list.has_signal() => "a list of signals".into(),
            Self::List(list) => format!("a list of {}", counted(list.len(), "value")),
            Self::Curve(_) => "a curve".into(),
            Self::Envelope(_) => "an envelope".into(),
            Self::Response(_) => "a response".into(),
            Self::Record(record) => format!("a `{}`", record.definition().name),
            Self::Signal(_) => "a signal".into(),
            Self::Callable(_) => "something to call".into(),
        }
    }
}

/// All signals hash alike, so that a node's fingerprint covers its settings and not its wiring.
impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::mem::discriminant(self).hash(state);
        match self {
            Self::Quantity(quantity) => quantity.hash(state),
            Self::Bool(truth) => truth.hash(state),
            Self::Text(text) => text.hash(state),
            Self::List(list) => list.hash(state),
            Self::Curve(curve) => curve.hash(state),
            Self::Envelope(envelope) => envelope.hash(state),
            Self::Response(response) => response.hash(state),
            Self::Record(record) => record.hash(state),
            Self::Signal(_) => {}
            Self::Callable(callable) => callable.hash(state),
        }
    }
}

/// Writes the value as a patch would, with long lists cut short.
impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Quantity(quantity) => quantity.fmt(formatter),
            Self::Bool(truth) => truth.fmt(formatter),
            Self::Text(text) => write!(formatter, "\"{}\"", text.as_str().replace('"', "\"\"")),
            Self::List(list) => list.fmt(formatter),
            Self::Curve(curve) => curve.fmt(formatter),
            Self::Envelope(envelope) => envelope.fmt(formatter),
            Self::Response(response) => response.fmt(formatter),
            Self::Record(record) => write!(formatter, "{}(…)", record.definition().name),
            Self::Signal(_) => formatter.write_str("a signal"),
            Self::Callable(callable) => formatter.write_str(&callable.name),
        }
    }
}
