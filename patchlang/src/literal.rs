//! Writes values as expressions that give the same bits again.

use velour_core::call::Value;
use velour_core::data::Quantity;

use crate::syntax::quoted;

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
