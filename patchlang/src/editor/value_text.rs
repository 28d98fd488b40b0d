//! Describes values and signal types for a hover.

use velour_core::call::Value;
use velour_core::compile::SignalType;
use velour_core::data::{Dimension, Quantity, to_significant_digits};
use velour_core::fault::counted;

use crate::eval::PartialEvaluation;

/// Nothing is said of a signal that follows from an error.
pub(super) fn in_words(value: &Value, evaluation: &PartialEvaluation) -> Option<String> {
    let rate_hz = evaluation.rate.hertz();
    Some(match value {
        Value::Signal(signal) => {
            signal_in_words((*evaluation.types.get(signal.index())?)?, rate_hz)
        }
        Value::List(list) if value.has_signal() => {
            format!("a list of {}", counted(list.len(), "signal"))
        }
        Value::List(list) => format!("{}: {}", counted(list.len(), "value"), spaced(value)),
        Value::Quantity(time) if time.dimension() == Dimension::TIME && !time.is_infinite() => {
            let seconds = time.amount_at(rate_hz);
            let other = match time.amount_in(Dimension::TIME) {
                Some(_) => samples(seconds * rate_hz),
                None => spaced(&Quantity::seconds(seconds)),
            };
            format!("{} ({other} at {})", spaced(value), spaced(&Quantity::hertz(rate_hz)))
        }
        Value::Response(_) => value.to_string(),
        _ => spaced(value),
    })
}

fn signal_in_words(signal: SignalType, patch_rate_hz: f64) -> String {
    let rate = spaced(&Quantity::hertz(signal.rate.hertz()));
    let mut latency = samples(signal.latency_frames);
    if signal.latency_frames != 0.0 {
        if signal.rate.hertz() != patch_rate_hz {
            latency += &format!(" at {}", spaced(&Quantity::hertz(patch_rate_hz)));
        }
        let seconds = to_significant_digits(signal.latency_frames / patch_rate_hz, 4);
        latency += &format!(" ({})", spaced(&Quantity::seconds(seconds)));
    }
    format!("{} at {rate}, latency {latency}", counted(signal.width, "channel"))
}

fn samples(count: f64) -> String {
    let count = Quantity::number(count).to_string();
    format!("{count} {}", if count == "1" { "sample" } else { "samples" })
}

/// As a patch writes it, with a space before each unit.
fn spaced(value: &impl ToString) -> String {
    let written = value.to_string();
    if written.contains(['"', '(']) {
        return written;
    }
    let mut result = String::new();
    for character in written.chars() {
        let is_unit = character.is_alphabetic() && character != 'e';
        let follows_number = result.ends_with(|last: char| last.is_ascii_digit());
        result.extend((is_unit && follows_number).then_some(' '));
        result.push(character);
    }
    result
}
