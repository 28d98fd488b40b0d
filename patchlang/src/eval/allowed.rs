//! Validates a param's value against its default's type, and its range or choices.

use std::ops::RangeInclusive;

use velour_core::Fault;
use velour_core::call::Value;
use velour_core::data::{Dimension, Quantity};

use super::state::{Context, Evaluator};
use crate::compiled::{Choice, CompiledParam};
use crate::diagnostic::Reported;
use crate::syntax::ast::{Expression, ExpressionKind};

const MAX_CHOICES: usize = 1000;
/// From 1000 beats a minute down to one.
const BEAT_S: RangeInclusive<f64> = 0.06..=60.0;

/// A range, or else any choices.
type Allowed = (Option<(Quantity, Quantity)>, Vec<Choice>);

impl<'a> Evaluator<'a> {
    /// Evaluates what follows a param's `in`.
    pub(super) fn allowed(
        &mut self,
        context: Context,
        written: Option<&'a Expression>,
        default: Option<&Value>,
    ) -> Result<Allowed, Reported> {
        let Some(written) = written else {
            let is_bool = matches!(default, Some(Value::Bool(_)));
            let choice =
                |truth: bool| Choice { label: truth.to_string(), value: Value::Bool(truth) };
            return Ok((None, if is_bool { [false, true].map(choice).into() } else { Vec::new() }));
        };
        if let ExpressionKind::Range(low, high) = &written.kind {
            let ends = (
                self.evaluate_as(context, low, "a number")?,
                self.evaluate_as(context, high, "a number")?,
            );
            return Ok((Some(ends), Vec::new()));
        }
        let values: Vec<Value> =
            self.evaluate_as(context, written, "a range, as in `0.1s..30s`, or a list of choices")?;
        if !(1..=MAX_CHOICES).contains(&values.len()) {
            let fault = Fault::new(format!("a param has from 1 to {MAX_CHOICES} choices"));
            return Err(self.error(context, written.span, fault));
        }
        let mut choices: Vec<Choice> = Vec::new();
        let items = if let ExpressionKind::List(items) = &written.kind { &items[..] } else { &[] };
        for (index, value) in values.into_iter().enumerate() {
            let item = items.get(index);
            let label = match (&value, item.map(|item| item.span)) {
                (Value::Text(text), _) => text.as_str().into(),
                (_, Some(span)) => {
                    self.reporter.source(span.source).text()[span.bytes()].replace('\n', " ")
                }
                _ => value.to_string(),
            };
            let message = match choices.first().map(|first| &first.value) {
                _ if value.has_signal() => "a choice is a value, not a signal".into(),
                Some(first) if !is_same_kind(first, &value) => {
                    format!("these choices mix {} and {}", first.describe(), value.describe())
                }
                _ if choices.iter().any(|other| other.label == label) => {
                    format!("{label} is a choice twice")
                }
                _ => {
                    choices.push(Choice { label, value });
                    continue;
                }
            };
            return Err(self.error(context, item.unwrap_or(written).span, Fault::new(message)));
        }
        Ok((None, choices))
    }
}

impl CompiledParam {
    /// Refuses a value of the wrong kind or unit, out of range or not among the choices, as a
    /// compilation at `rate_hz` would.
    pub fn check(&self, value: &Value, rate_hz: u32) -> Result<(), Fault> {
        self.check_kind(value).and_then(|()| self.check_allowed(value, rate_hz))
    }

    pub(super) fn check_kind(&self, value: &Value) -> Result<(), Fault> {
        let name = &self.name;
        if let Some(default) = self.default.as_ref().filter(|default| !is_same_kind(default, value))
        {
            let message = format!(
                "`{name}` is {}, like {default}, but this is {}",
                default.describe(),
                value.describe()
            );
            let hint = match value {
                Value::Quantity(_) if matches!(default, Value::Text(_)) => Some("put it in quotes"),
                Value::Quantity(given) if given.dimension() == Dimension::NUMBER => {
                    Some("give it a unit")
                }
                Value::Envelope(_) => {
                    Some("to make it follow an envelope, write `automate` for `set`")
                }
                _ => None,
            };
            return Err(hint.into_iter().fold(Fault::new(message), Fault::hint));
        }
        if has_callable(value) {
            return Err(Fault::new(format!(
                "`{name}` is something to call, but a param is a value"
            )));
        }
        if value.has_signal() {
            return Err(Fault::new(format!("`{name}` is a signal, but a param is a value")));
        }
        Ok(())
    }

    pub(super) fn check_allowed(&self, value: &Value, rate_hz: u32) -> Result<(), Fault> {
        let CompiledParam { name, choices, .. } = self;
        // A truth value can also be set to a list of them.
        let is_free = choices.is_empty()
            || matches!((&choices[0].value, value), (Value::Bool(_), Value::List(_)));
        if !is_free && !choices.iter().any(|choice| choice.is(value)) {
            let labels: Vec<&str> = choices.iter().map(|choice| choice.label.as_str()).collect();
            return Err(Fault::new(format!(
                "`{name}` must be one of {}, not {value}",
                labels.join(", ")
            )));
        }
        let Some((low, high)) = self.range else { return Ok(()) };
        // A range is about what the user can set, so samples count at the patch's rate here.
        let rate_hz = rate_hz.into();
        let plain =
            |quantity: Quantity| Quantity::new(quantity.amount_at(rate_hz), quantity.dimension());
        let check = |given: Quantity| {
            if plain(given).compare(plain(low))?.is_lt()
                || plain(given).compare(plain(high))?.is_gt()
            {
                return Err(Fault::new(format!(
                    "`{name}` must be from {low} to {high}, not {given}"
                )));
            }
            Ok(given)
        };
        value.map(&check).map(drop)
    }
}

/// Refuses what cannot be the time of a beat.
pub fn check_beat(value: &Value) -> Result<(), Fault> {
    match value {
        Value::Quantity(time)
            if time.amount_in(Dimension::TIME).is_some_and(|seconds| BEAT_S.contains(&seconds)) =>
        {
            Ok(())
        }
        _ => Err(Fault::new(format!("a beat is a time from 60ms to 60s, not {value}"))
            .hint("that is a tempo from 1 to 1000; for 90 beats a minute it is `60s / 90`")),
    }
}

/// A list or a curve can stand in for one number, and the reverse, if the units agree.
fn has_callable(value: &Value) -> bool {
    match value {
        Value::List(list) => list.iter().any(has_callable),
        _ => matches!(value, Value::Callable(_)),
    }
}

fn is_same_kind(default: &Value, given: &Value) -> bool {
    let dimension = |value: &Value| match value {
        Value::Quantity(quantity) => Some(quantity.dimension()),
        Value::Curve(curve) => Some(curve.dimension()),
        _ => None,
    };
    match (default, given) {
        (Value::List(defaults), _) if !matches!(given, Value::List(_)) => {
            defaults.first().is_none_or(|first| is_same_kind(first, given))
        }
        (_, Value::List(items)) => items.iter().all(|item| match default {
            Value::List(defaults) => {
                defaults.is_empty()
                    || defaults.iter().take(16).any(|default| is_same_kind(default, item))
            }
            _ => is_same_kind(default, item),
        }),
        _ => match dimension(default) {
            Some(wanted) => dimension(given) == Some(wanted),
            None => std::mem::discriminant(default) == std::mem::discriminant(given),
        },
    }
}
