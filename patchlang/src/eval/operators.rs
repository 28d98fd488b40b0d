//! Binary operators on values.

use velour_core::Fault;
use velour_core::call::Value;
use velour_core::data::Quantity;

use super::state::{Context, Evaluated, Evaluator};
use crate::diagnostic::Span;
use crate::syntax::ast::BinaryOperator;

impl Evaluator<'_> {
    pub(super) fn binary(
        &mut self,
        context: Context,
        operator: BinaryOperator,
        span: Span,
        left: &Value,
        right: &Value,
    ) -> Evaluated {
        if left.has_signal() || right.has_signal() {
            return self.signal_arithmetic(context, operator, span, left, right);
        }
        let rate_hz = self.rate_or_default().into();
        let ordered = |test: fn(f64) -> bool| match (left, right) {
            (Value::Quantity(left), Value::Quantity(right)) => {
                Ok(Value::Bool(left.sign_of_difference(*right)?.is(test)))
            }
            _ => Err(cannot_compare(left, right)),
        };
        let result = match operator {
            BinaryOperator::Add => left.zip(right, &Quantity::plus),
            BinaryOperator::Subtract => left.zip(right, &Quantity::minus),
            BinaryOperator::Multiply => left.zip(right, &|left, right| left.times(right, rate_hz)),
            BinaryOperator::Divide => left.zip(right, &Quantity::over),
            BinaryOperator::FloorDivide => left.zip(right, &Quantity::floor_over),
            BinaryOperator::Remainder => left.zip(right, &Quantity::remainder),
            BinaryOperator::Power => left.zip(right, &Quantity::power),
            BinaryOperator::Less => ordered(|sign| sign < 0.0),
            BinaryOperator::AtMost => ordered(|sign| sign <= 0.0),
            BinaryOperator::AtLeast => ordered(|sign| sign >= 0.0),
            BinaryOperator::Greater => ordered(|sign| sign > 0.0),
            BinaryOperator::Equal | BinaryOperator::Unequal => {
                self.spend(context, span, left.size())?;
                equal(left, right)
                    .map(|is_equal| Value::Bool(is_equal == (operator == BinaryOperator::Equal)))
            }
            BinaryOperator::And | BinaryOperator::Or => {
                Err(Fault::new("expected `true` or `false`"))
            }
        };
        self.located(context, span, result)
    }
}

fn equal(left: &Value, right: &Value) -> Result<bool, Fault> {
    match (left, right) {
        (Value::Quantity(left), Value::Quantity(right)) => {
            Ok(left.sign_of_difference(*right)?.is_zero())
        }
        (Value::Bool(left), Value::Bool(right)) => Ok(left == right),
        (Value::Text(left), Value::Text(right)) => Ok(left.as_str() == right.as_str()),
        (Value::List(left), Value::List(right)) => left
            .iter()
            .zip(right.iter())
            .try_fold(left.len() == right.len(), |same, (left, right)| {
                Ok(same && equal(left, right)?)
            }),
        _ => Err(cannot_compare(left, right)),
    }
}

fn cannot_compare(left: &Value, right: &Value) -> Fault {
    Fault::new(format!("cannot compare {} with {}", left.describe(), right.describe()))
}
