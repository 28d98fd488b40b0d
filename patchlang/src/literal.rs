//! Writes values as expressions that give the same bits again.

use velour_core::call::Value;
use velour_core::data::Quantity;

use crate::syntax::quoted;

/// All of a value, for people: a list of lists has a line for each, and a response one for each frame.
pub fn in_full(value: &Value) -> String {
    let indented = |item: String| format!("    {},\n", item.replace('\n', "\n    "));
    match value {
        Value::List(list) if list.iter().any(|item| item.size() > 1 || literal(item).is_none()) => {
            format!("[\n{}]", list.iter().map(in_full).map(indented).collect::<String>())
        }
        Value::Envelope(envelope) => {
            let points = (envelope.points().iter())
                .map(|(time, own)| format!("{}: {}", time.exact_text(), in_full(own)));
            format!("{{{}}}", points.collect::<Vec<_>>().join(", "))
        }
        Value::Response(response) => {
            let line = |frame: usize| {
                let samples = response.channels().iter().map(|channel| channel[frame].to_string());
                format!("\n{}", samples.collect::<Vec<_>>().join(", "))
            };
            format!("# {response}{}", (0..response.frames()).map(line).collect::<String>())
        }
        _ => literal(value).unwrap_or_else(|| value.to_string()),
    }
}

/// `None` for what no literal can express, such as a response.
pub fn literal(value: &Value) -> Option<String> {
    literal_with(value, &Quantity::exact_text)
}

/// The same with its own way to write a `number`.
pub fn literal_with(value: &Value, number: &dyn Fn(Quantity) -> String) -> Option<String> {
    let point = |&(key, own): &(Quantity, Quantity)| format!("{}: {}", number(key), number(own));
    Some(match value {
        Value::Quantity(quantity) => number(*quantity),
        Value::Bool(truth) => truth.to_string(),
        Value::Text(text) => quoted(text.as_str()),
        Value::List(list) => {
            let items = list.iter().map(|item| literal_with(item, number));
            format!("[{}]", items.collect::<Option<Vec<_>>>()?.join(", "))
        }
        Value::Curve(curve) => {
            format!("{{{}}}", curve.points().iter().map(point).collect::<Vec<_>>().join(", "))
        }
        _ => return None,
    })
}
