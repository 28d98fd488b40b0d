//! Evaluates an expression from outside a patch, in that patch's scope.

use velour_core::call::Value;

use super::state::Evaluator;
use crate::plain_value::PlainValue;

/// What an expression gives.
#[derive(Clone, Debug)]
pub struct ExpressionValue {
    pub value: Value,
    pub in_base_units: PlainValue,
}

pub(crate) fn answer(mut evaluator: Evaluator<'_>) -> Option<ExpressionValue> {
    let (context, expression) = (evaluator.open_modules(), evaluator.query?);
    evaluator.declare_top_level(context).ok()?;
    evaluator.check_settings();
    evaluator.presets();
    evaluator.names.resolve_setting(context.frame, expression);
    let value = evaluator.evaluate(context, expression).ok()?;
    let in_base_units = PlainValue::of(&value, evaluator.rate_or_default().into())
        .map_err(|fault| evaluator.error(context, expression.span, fault))
        .ok()?;
    Some(ExpressionValue { value, in_base_units })
}
