//! Checks a value against the type and range that its argument is declared with.

use std::path::Path;

use super::kind::Kind;
use super::parameter::{Fallback, Parameter, ParameterBounds};
use super::types::Value;
use crate::data::{Dimension, Quantity, Text};
use crate::fault::{Fault, SuggestedEdit};

/// A hint, and the edits that follow it.
type Advice = (String, Vec<SuggestedEdit>);

impl Kind {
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
            (Self::Gain, Value::Quantity(given)) => {
                [Dimension::NUMBER, Dimension::LEVEL].contains(&given.dimension())
            }
            (Self::Choice(choices), Value::Text(text)) => choices.contains(&text.as_str()),
            (Self::Curve(wanted), Value::Curve(curve)) => curve.dimension() == wanted,
            (Self::Envelope, Value::Envelope(envelope)) => {
                envelope.points().iter().all(|point| Self::NUMBER.accepts(&point.1))
            }
            (Self::List(kind), Value::List(list)) => {
                !list.is_empty() && list.iter().all(|item| kind.accepts(item))
            }
            (Self::Either(kinds), _) => kinds.iter().any(|kind| kind.accepts(value)),
            (Self::Value, _) => !value.has_signal(),
            _ => false,
        }
    }

    /// What to write in place of `given`, where the mistake is a common one.
    fn advice(self, given: &Value) -> Option<Advice> {
        match (self, given) {
            (Self::Either(kinds), _) => kinds.iter().find_map(|kind| kind.advice(given)),
            (Self::List(kind), Value::List(list)) => list.iter().find_map(|item| kind.advice(item)),
            (Self::Quantity(wanted), Value::Quantity(given)) => unit_advice(wanted, *given),
            (Self::Integer, Value::Quantity(given)) if given.dimension() == Dimension::NUMBER => {
                Some(conversion("round", given))
            }
            (Self::Response, Value::Text(_)) => Some(conversion("load", given)),
            (_, Value::Callable(_)) => {
                Some((format!("to call it, write `{given}(…)`"), Vec::new()))
            }
            (_, Value::Signal(_)) => Some((
                "arguments are worked out before audio runs: name one with `let` or `param`. \
                 To vary a level, multiply two signals; delays and filters take `mod:`"
                    .into(),
                Vec::new(),
            )),
            _ => None,
        }
    }
}

/// By so much a value may miss its bounds, for the rounding of its unit.
fn slack(amount: f64) -> f64 {
    4.0 * f64::EPSILON * amount.abs()
}

fn conversion(function: &'static str, given: &dyn std::fmt::Display) -> Advice {
    (format!("write `{function}({given})`"), vec![SuggestedEdit::Convert(function)])
}

fn unit_advice(wanted: Dimension, given: Quantity) -> Option<Advice> {
    use SuggestedEdit::{AddUnit, DivideBy, Invert};
    let unit = |unit| (format!("give it a unit: `{given}{unit}`"), vec![AddUnit(unit)]);
    Some(match (wanted, given.dimension()) {
        (Dimension::TIME, Dimension::NUMBER) => (
            format!("give it a unit: `{given}ms`, `{given}s` or, for samples, `{given}smp`"),
            ["ms", "s", "smp"].map(AddUnit).into(),
        ),
        (Dimension::FREQUENCY, Dimension::NUMBER) => unit("Hz"),
        (Dimension::LENGTH, Dimension::NUMBER) => unit("m"),
        (Dimension::LEVEL, Dimension::NUMBER) => unit("dB"),
        (Dimension::ANGLE, Dimension::NUMBER) => unit("deg"),
        (Dimension::TIME, Dimension::FREQUENCY) => (
            format!("for one period write `1 / {given}`; times are in `s`, `ms`, `us` or `smp`"),
            vec![Invert],
        ),
        (Dimension::FREQUENCY, Dimension::TIME) => {
            (format!("for the frequency with that period write `1 / {given}`"), vec![Invert])
        }
        (Dimension::TIME, Dimension::LENGTH) => (
            format!("for the time that sound takes write `{given} / speed_of_sound`"),
            vec![DivideBy("speed_of_sound")],
        ),
        (Dimension::NUMBER, Dimension::LEVEL) => conversion("db_to_gain", &given),
        _ => return None,
    })
}

impl Parameter {
    /// The value that stands in when a call leaves it out.
    pub fn default_value(&self) -> Option<Value> {
        match self.fallback {
            Fallback::Required | Fallback::Absent => None,
            Fallback::Quantity(quantity) => Some(Value::Quantity(quantity)),
            Fallback::Bool(truth) => Some(Value::Bool(truth)),
            Fallback::Text(text) => Some(Value::Text(Text::new(text, Path::new("")))),
        }
    }

    /// Its name, and its default if it has one.
    #[doc(hidden)]
    pub fn signature(&self) -> String {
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
                let is_one_entry = match (self.kind, &list[0]) {
                    (_, Value::List(_)) => false,
                    (Kind::List(_), _) => true,
                    (Kind::Either(kinds), first @ Value::Quantity(_)) => {
                        kinds.iter().any(|kind| matches!(kind, Kind::List(_)))
                            && !self.kind.accepts(first)
                    }
                    _ => false,
                };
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
                let (hint, edits) = self.kind.advice(entry).unzip();
                return Err(Fault {
                    hint,
                    edits: edits.unwrap_or_default(),
                    ..Fault::new(message)
                });
            }
            if !self.takes_infinity && entry.has_infinity() {
                return Err(Fault::new(format!("{} cannot be `inf`", subject())).hint(
                    "`inf` is a decay time for `absorb`; `min(time, 60s)` sets a limit to it",
                ));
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
            _ if matches!(self.bounds, ParameterBounds::None) => true,
            Value::List(list) => list.iter().all(|item| self.is_in_bounds(item)),
            Value::Curve(curve) => {
                curve.points().iter().all(|point| self.is_in_bounds(&Value::Quantity(point.1)))
            }
            // A time in samples is left to the node, which knows its rate.
            Value::Quantity(quantity) => {
                match (quantity.traced_in(quantity.dimension()), self.bounds) {
                    (None, _) | (_, ParameterBounds::None) => true,
                    (Some(amount), ParameterBounds::Positive) => amount.is(|amount| amount > 0.0),
                    (Some(amount), ParameterBounds::Within(low, high)) => {
                        amount.compares(low, |amount, low| amount >= low - slack(amount))
                            && amount.compares(high, |amount, high| amount <= high + slack(amount))
                    }
                }
            }
            _ => true,
        }
    }
}
