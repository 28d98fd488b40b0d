//! One declared argument, and the checks that follow from the declaration.

use std::path::Path;

use super::Kind;
use crate::fault::Fault;
use crate::value::{Dimension, Quantity, Text, Value};

/// The signal that most nodes take first, and that `->` supplies.
pub const INPUT: Parameter = Parameter::new("x", Kind::Signal, "the input");

/// An argument of a node or a function.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name in a call.
    pub name: &'static str,
    /// What it must be.
    pub kind: Kind,
    /// What it does, as a phrase.
    pub help: &'static str,
    /// What happens when a call leaves it out.
    pub fallback: Fallback,
    /// Whether a list gives one channel per element.
    pub per_channel: bool,
    bounds: Bounds,
}

/// What an argument is when a call leaves it out.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Fallback {
    /// Leaving it out is an error.
    Required,
    /// The node sees that it is absent.
    Absent,
    /// This number.
    Quantity(Quantity),
    /// This truth value.
    Bool(bool),
    /// This string.
    Text(&'static str),
}

/// Limits in the argument's base unit.
#[derive(Clone, Copy, Debug)]
enum Bounds {
    None,
    Positive,
    Within(f64, f64),
}

impl Parameter {
    /// A required argument.
    pub const fn new(name: &'static str, kind: Kind, help: &'static str) -> Self {
        let (fallback, bounds) = (Fallback::Required, Bounds::None);
        Self { name, kind, help, fallback, per_channel: false, bounds }
    }

    /// Lets a list give one channel per element.
    #[must_use]
    pub const fn per_channel(self) -> Self {
        Self { per_channel: true, ..self }
    }

    /// Lets a call leave it out.
    #[must_use]
    pub const fn optional(self) -> Self {
        self.or(Fallback::Absent)
    }

    /// Gives it a default.
    #[must_use]
    pub const fn or(self, fallback: Fallback) -> Self {
        Self { fallback, ..self }
    }

    /// Gives it a plain number as its default.
    #[must_use]
    pub const fn or_number(self, number: f64) -> Self {
        self.or(Fallback::Quantity(Quantity::number(number)))
    }

    /// Requires a value above zero.
    #[must_use]
    pub const fn positive(self) -> Self {
        Self { bounds: Bounds::Positive, ..self }
    }

    /// Requires a value from `low` to `high`, in seconds, hertz, metres, degrees or decibels.
    #[must_use]
    pub const fn within(self, low: f64, high: f64) -> Self {
        Self { bounds: Bounds::Within(low, high), ..self }
    }

    /// The allowed range in words, if there is one.
    pub fn range(&self) -> Option<String> {
        let unit =
            if let Kind::Quantity(dimension) = self.kind { dimension } else { Dimension::NUMBER };
        match self.bounds {
            Bounds::None => None,
            Bounds::Positive => Some("above zero".into()),
            Bounds::Within(low, high) => {
                Some(format!("from {} to {}", Quantity::new(low, unit), Quantity::new(high, unit)))
            }
        }
    }

    /// The value that stands in when a call leaves it out.
    pub fn default_value(&self) -> Option<Value> {
        match self.fallback {
            Fallback::Required | Fallback::Absent => None,
            Fallback::Quantity(quantity) => Some(Value::Quantity(quantity)),
            Fallback::Bool(truth) => Some(Value::Bool(truth)),
            Fallback::Text(text) => Some(Value::Text(Text::new(text, Path::new("")))),
        }
    }

    pub(super) fn signature(&self) -> String {
        match (self.fallback, self.default_value()) {
            (Fallback::Required, _) => self.name.into(),
            (_, Some(default)) => format!("{}: {default}", self.name),
            (_, None) => format!("{}:", self.name),
        }
    }

    /// `value` as one entry per channel.
    pub(super) fn entries<'a>(&self, value: &'a Value) -> &'a [Value] {
        match value {
            Value::List(list) if self.per_channel && !list.is_empty() => {
                let kind_is_list = matches!(self.kind, Kind::List(_));
                let is_one_entry = kind_is_list && !matches!(list[0], Value::List(_));
                if is_one_entry { std::slice::from_ref(value) } else { list }
            }
            _ => std::slice::from_ref(value),
        }
    }

    pub(super) fn check(&self, callee: &str, value: &Value) -> Result<(), Fault> {
        let subject = || format!("`{}` of `{callee}`", self.name);
        for entry in self.entries(value) {
            if !self.kind.accepts(entry) {
                let given = match entry {
                    Value::Signal(_) | Value::List(_) => entry.describe(),
                    _ => format!("{} ({entry})", entry.describe()),
                };
                let message =
                    format!("{} must be {}, not {given}", subject(), self.kind.describe());
                return Err(Fault { hint: self.kind.advice(entry), ..Fault::new(message) });
            }
            if !self.is_in_bounds(entry)
                && let Some(range) = self.range()
            {
                return Err(Fault::new(format!("{} must be {range}, not {entry}", subject())));
            }
        }
        Ok(())
    }

    fn is_in_bounds(&self, value: &Value) -> bool {
        match value {
            Value::List(list) => list.iter().all(|item| self.is_in_bounds(item)),
            Value::Curve(curve) => {
                curve.points().iter().all(|point| self.is_in_bounds(&Value::Quantity(point.1)))
            }
            // A time in samples is left to the node, which knows its rate.
            Value::Quantity(quantity) => {
                match (quantity.amount_in(quantity.dimension()), self.bounds) {
                    (None, _) | (_, Bounds::None) => true,
                    (Some(amount), Bounds::Positive) => amount > 0.0,
                    (Some(amount), Bounds::Within(low, high)) => {
                        let slack = 4.0 * f64::EPSILON * amount.abs();
                        (low - slack..=high + slack).contains(&amount)
                    }
                }
            }
            _ => true,
        }
    }
}
