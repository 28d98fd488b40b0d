//! Writes values as expressions that give the same bits again.

use velour_core::call::Value;
use velour_core::data::Quantity;

use crate::syntax::quoted;

/// `None` for what no literal can express, such as a response.
pub fn literal(value: &Value) -> Option<String> {
    let points = |points: Vec<String>| format!("{{{}}}", points.join(", "));
    let point = |key: Quantity, value: String| format!("{}: {value}", key.exact_text());
    Some(match value {
        Value::Quantity(quantity) => quantity.exact_text(),
        Value::Bool(truth) => truth.to_string(),
        Value::Text(text) => quoted(text.as_str()),
        Value::List(list) => {
            format!("[{}]", list.iter().map(literal).collect::<Option<Vec<_>>>()?.join(", "))
        }
        Value::Curve(curve) => {
            points(curve.points().iter().map(|(key, own)| point(*key, own.exact_text())).collect())
        }
        _ => return None,
    })
}
