//! Binds the numbers in a param's value to the inputs of a tape.

use super::types::Value;
use crate::data::{Dimension, Quantity};
use crate::tape::{ParamSet, Replay, TapeSlot, Traced};

/// Where a replay takes the numbers of one param.
#[derive(Clone, Debug)]
pub struct TapeInput {
    pub param: ParamSet,
    shape: Shape,
}

#[derive(Clone, Debug)]
enum Shape {
    Number { slot: TapeSlot, dimension: Dimension, is_in_samples: bool },
    List(Vec<Shape>),
}

impl TapeInput {
    /// During a recording, gives `value` as traced numbers, if it is a finite quantity or a list of
    /// such. `is_in_samples` tells the unit of a time of zero.
    pub fn new(param: ParamSet, value: &Value, is_in_samples: bool) -> Option<(Self, Value)> {
        let (shape, traced) = Shape::new(param, value, is_in_samples)?;
        Some((Self { param, shape }, traced))
    }

    /// Sets the inputs. If `value` has another shape or unit, only some may be set, and it gives
    /// false. It does not allocate.
    pub fn assign(&self, value: &Value, replay: &mut Replay) -> bool {
        self.shape.assign(value, replay)
    }
}

impl Shape {
    fn new(param: ParamSet, value: &Value, is_in_samples: bool) -> Option<(Self, Value)> {
        match value {
            Value::Quantity(quantity) => {
                let is_in_samples =
                    quantity.samples != 0.0 || (is_in_samples && quantity.amount == 0.0);
                let input = Traced::input(amount(*quantity, is_in_samples)?, param);
                let mut parts = [Traced::constant(0.0); 2];
                parts[usize::from(is_in_samples)] = input;
                let (slot, dimension) = (input.slot()?, quantity.dimension());
                let traced = Value::Quantity(quantity.with_parts(parts));
                Some((Self::Number { slot, dimension, is_in_samples }, traced))
            }
            Value::List(list) => {
                let items = list.iter().map(|item| Self::new(param, item, is_in_samples));
                let (shapes, values): (_, Vec<_>) = items.collect::<Option<_>>()?;
                Some((Self::List(shapes), Value::list(values).ok()?))
            }
            _ => None,
        }
    }

    fn assign(&self, value: &Value, replay: &mut Replay) -> bool {
        match (self, value) {
            (&Self::Number { slot, dimension, is_in_samples }, Value::Quantity(quantity)) => {
                let fitting = amount(*quantity, is_in_samples);
                let fitting = fitting.filter(|_| quantity.dimension() == dimension);
                fitting.map(|amount| replay.set(slot, amount)).is_some()
            }
            (Self::List(shapes), Value::List(list)) => {
                let mut pairs = shapes.iter().zip(list.iter());
                shapes.len() == list.len() && pairs.all(|(shape, item)| shape.assign(item, replay))
            }
            _ => false,
        }
    }
}

/// `None` unless one finite number says all about `quantity`.
fn amount(quantity: Quantity, is_in_samples: bool) -> Option<f64> {
    let Quantity { amount, samples, counted_at_hz, .. } = quantity;
    let (own, other) = if is_in_samples { (samples, amount) } else { (amount, samples) };
    (own.is_finite() && other == 0.0 && counted_at_hz == 0).then_some(own)
}
