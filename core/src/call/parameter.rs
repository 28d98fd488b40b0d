//! The declaration of one argument: its type, default and range.

use super::kind::Kind;
use crate::data::{Dimension, Quantity};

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
    pub(super) bounds: ParameterBounds,
    pub(super) takes_infinity: bool,
    pub(super) is_traced: bool,
    /// Whether this signal comes out of the node later on purpose, as an echo does.
    pub(crate) is_delayed: bool,
    /// Whether the node adds this signal to its input.
    pub(crate) is_added: bool,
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
pub(super) enum ParameterBounds {
    None,
    Positive,
    Within(f64, f64),
}

impl Parameter {
    /// A required argument.
    pub const fn new(name: &'static str, kind: Kind, help: &'static str) -> Self {
        let (fallback, bounds) = (Fallback::Required, ParameterBounds::None);
        let [per_channel, takes_infinity, is_traced, is_delayed, is_added] = [false; 5];
        Self {
            name,
            kind,
            help,
            fallback,
            per_channel,
            bounds,
            takes_infinity,
            is_traced,
            is_delayed,
            is_added,
        }
    }

    /// For a signal that the node delays on purpose. Where the result is added to a direct sound,
    /// the sum has the direct sound's latency.
    #[must_use]
    pub const fn delayed(self) -> Self {
        Self { is_delayed: true, ..self }
    }

    /// For a second signal that the node adds to its input, and is not steered by.
    #[must_use]
    pub const fn added(self) -> Self {
        Self { is_added: true, ..self }
    }

    /// For an argument that is read as [`Traced`](crate::tape::Traced) numbers, so that a param can
    /// move it with no compilation.
    #[doc(hidden)]
    #[must_use]
    pub const fn traced(self) -> Self {
        Self { is_traced: true, ..self }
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
        Self { bounds: ParameterBounds::Positive, ..self }
    }

    /// Lets it be `inf`, which is otherwise refused.
    #[must_use]
    pub const fn or_infinite(self) -> Self {
        Self { takes_infinity: true, ..self }
    }

    /// Requires a value from `low` to `high`, in seconds, hertz, metres, degrees or decibels.
    #[must_use]
    pub const fn within(self, low: f64, high: f64) -> Self {
        Self { bounds: ParameterBounds::Within(low, high), ..self }
    }

    /// The allowed range in words, if there is one.
    pub fn range(&self) -> Option<String> {
        let unit =
            if let Kind::Quantity(dimension) = self.kind { dimension } else { Dimension::NUMBER };
        match self.bounds {
            ParameterBounds::None => None,
            ParameterBounds::Positive => Some("above zero".into()),
            ParameterBounds::Within(low, high) => {
                Some(format!("from {} to {}", Quantity::new(low, unit), Quantity::new(high, unit)))
            }
        }
    }
}
