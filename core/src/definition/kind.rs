//! The kinds of value that an argument can take.

use crate::value::{Dimension, FromValue, Gain, Quantity, Value};

/// What an argument must be.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Kind {
    /// A signal, or a list of them stacked into channels.
    Signal,
    /// A signal that the node does not listen to: only its latency counts.
    Reference,
    /// A number of this dimension.
    Quantity(Dimension),
    /// A whole number.
    Integer,
    /// A plain number or a level in dB.
    Gain,
    /// `true` or `false`.
    Bool,
    /// A string.
    Text,
    /// One of these strings.
    Choice(&'static [&'static str]),
    /// A curve whose values have this dimension.
    Curve(Dimension),
    /// A response.
    Response,
    /// What the function of this name gives.
    Record(&'static str),
    /// A list of at least one value of this kind.
    List(&'static Kind),
    /// Any one of these kinds.
    Either(&'static [Kind]),
    /// Anything but a signal.
    Value,
    /// Anything.
    Any,
}

impl Kind {
    /// A plain number.
    pub const NUMBER: Self = Self::Quantity(Dimension::NUMBER);
    /// A time.
    pub const TIME: Self = Self::Quantity(Dimension::TIME);
    /// A frequency.
    pub const FREQUENCY: Self = Self::Quantity(Dimension::FREQUENCY);
    /// A length.
    pub const LENGTH: Self = Self::Quantity(Dimension::LENGTH);
    /// A level in dB.
    pub const LEVEL: Self = Self::Quantity(Dimension::LEVEL);
    /// A list of rows of plain numbers.
    pub const MATRIX: Self = Self::List(&Self::List(&Self::NUMBER));

    /// Whether the argument is wired into the graph.
    pub fn is_signal(self) -> bool {
        matches!(self, Self::Signal | Self::Reference)
    }

    /// The kind as a message names it.
    pub fn describe(self) -> String {
        match self {
            Self::Signal | Self::Reference => "a signal".into(),
            Self::Quantity(dimension) => dimension.describe(),
            Self::Integer => "a whole number".into(),
            Self::Gain => "a plain number or a level in dB".into(),
            Self::Bool => "`true` or `false`".into(),
            Self::Text => "a string".into(),
            Self::Choice(choices) => format!("one of \"{}\"", choices.join("\", \"")),
            Self::Curve(dimension) => format!("a curve of {}", dimension.describe()),
            Self::Response => "a response".into(),
            Self::Record(name) => format!("a `{name}`"),
            Self::MATRIX => "a matrix (a list of rows of numbers)".into(),
            Self::List(item) => format!("a list, each element {}", item.describe()),
            Self::Either(kinds) => {
                kinds.iter().map(|kind| kind.describe()).collect::<Vec<_>>().join(" or ")
            }
            Self::Value | Self::Any => "a value".into(),
        }
    }

    pub(super) fn accepts(self, value: &Value) -> bool {
        match (self, value) {
            (Self::Signal | Self::Reference, Value::Signal(_))
            | (Self::Bool, Value::Bool(_))
            | (Self::Text, Value::Text(_))
            | (Self::Response, Value::Response(_))
            | (Self::Any, _) => true,
            (Self::Quantity(wanted), Value::Quantity(given)) => given.dimension() == wanted,
            (Self::Integer, Value::Quantity(given)) => given.whole().is_some(),
            (Self::Record(name), Value::Record(record)) => record.definition().name == name,
            (Self::Gain, _) => Gain::from_value(value).is_some(),
            (Self::Choice(choices), Value::Text(text)) => choices.contains(&text.as_str()),
            (Self::Curve(wanted), Value::Curve(curve)) => curve.dimension() == wanted,
            (Self::List(kind), Value::List(list)) => {
                !list.is_empty() && list.iter().all(|item| kind.accepts(item))
            }
            (Self::Either(kinds), _) => kinds.iter().any(|kind| kind.accepts(value)),
            (Self::Value, _) => !value.has_signal(),
            _ => false,
        }
    }

    /// What to write in place of `given`, where the mistake is a common one.
    pub(super) fn advice(self, given: &Value) -> Option<String> {
        match (self, given) {
            (Self::Either(kinds), _) => kinds.iter().find_map(|kind| kind.advice(given)),
            (Self::Quantity(wanted), Value::Quantity(given)) => unit_advice(wanted, *given),
            (Self::Integer, Value::Quantity(given)) if given.dimension() == Dimension::NUMBER => {
                Some(format!("write `round({given})`"))
            }
            (Self::Response, Value::Text(_)) => Some(format!("write `load({given})`")),
            (_, Value::Signal(_)) => Some(
                "arguments are worked out before audio runs: name one with `let` or `param`. \
                 To vary a level, multiply two signals; delays and filters take `mod:`"
                    .into(),
            ),
            _ => None,
        }
    }
}

fn unit_advice(wanted: Dimension, given: Quantity) -> Option<String> {
    Some(match (wanted, given.dimension()) {
        (Dimension::TIME, Dimension::NUMBER) => {
            format!("give it a unit: `{given}ms`, `{given}s` or, for samples, `{given}smp`")
        }
        (Dimension::FREQUENCY, Dimension::NUMBER) => format!("give it a unit: `{given}Hz`"),
        (Dimension::LENGTH, Dimension::NUMBER) => format!("give it a unit: `{given}m`"),
        (Dimension::LEVEL, Dimension::NUMBER) => format!("give it a unit: `{given}dB`"),
        (Dimension::ANGLE, Dimension::NUMBER) => format!("give it a unit: `{given}deg`"),
        (Dimension::TIME, Dimension::FREQUENCY) => {
            format!("for one period write `1 / {given}`; times are in `s`, `ms`, `us` or `smp`")
        }
        (Dimension::FREQUENCY, Dimension::TIME) => {
            format!("for the frequency with that period write `1 / {given}`")
        }
        (Dimension::TIME, Dimension::LENGTH) => {
            format!("for the time that sound takes write `{given} / speed_of_sound`")
        }
        (Dimension::NUMBER, Dimension::LEVEL) => format!("write `db_to_gain({given})`"),
        _ => return None,
    })
}
