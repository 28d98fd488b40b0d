//! Evaluates expressions.

use std::sync::Arc;

use velour_core::Fault;
use velour_core::call::{Envelope, FromValue, List, Value};
use velour_core::data::{Curve, Dimension, Quantity, Text};

use super::state::{Binding, Context, Evaluated, Evaluator, Piped};
use crate::diagnostic::{Reported, Span};
use crate::syntax::ast::{
    BinaryOperator, ChainStep, Expression, ExpressionKind, ForClause, Suffix,
};

/// Values that wait for other values, and expressions inside expressions.
const MAX_EVALUATION_DEPTH: usize = 50_000;

impl<'a> Evaluator<'a> {
    pub(super) fn evaluate(&mut self, context: Context, expression: &'a Expression) -> Evaluated {
        self.spend(context, expression.span, 1)?;
        if self.depth == MAX_EVALUATION_DEPTH {
            let fault = Fault::new(format!(
                "values depend on each other over {MAX_EVALUATION_DEPTH} deep, the limit"
            ));
            return Err(self.abort(context, expression.span, fault));
        }
        self.depth += 1;
        let result =
            stacker::maybe_grow(512 << 10, 8 << 20, || self.evaluate_kind(context, expression));
        self.depth -= 1;
        result.inspect(|value| self.observe(expression.span, value))
    }

    /// Evaluates `expression` as a `T`, which a message calls `wanted`.
    pub(super) fn evaluate_as<T: FromValue>(
        &mut self,
        context: Context,
        expression: &'a Expression,
        wanted: &str,
    ) -> Result<T, Reported> {
        let value = self.evaluate(context, expression)?;
        self.expect(context, expression.span, &value, wanted)
    }

    pub(super) fn expect<T: FromValue>(
        &mut self,
        context: Context,
        span: Span,
        value: &Value,
        wanted: &str,
    ) -> Result<T, Reported> {
        T::from_value(value).ok_or_else(|| {
            let given = if let Value::Quantity(quantity) = value {
                quantity.to_string()
            } else {
                value.describe()
            };
            self.error(context, span, Fault::new(format!("expected {wanted}, not {given}")))
        })
    }

    /// Reports a fault at `span`, and charges for the size of a value.
    pub(super) fn located(
        &mut self,
        context: Context,
        span: Span,
        result: Result<Value, Fault>,
    ) -> Evaluated {
        let value = result.map_err(|fault| self.error(context, span, fault))?;
        self.spend(context, span, value.size()).map(|()| value)
    }

    fn evaluate_kind(&mut self, context: Context, expression: &'a Expression) -> Evaluated {
        let span = expression.span;
        match &expression.kind {
            ExpressionKind::Quantity(quantity) => Ok(Value::Quantity(*quantity)),
            ExpressionKind::Bool(truth) => Ok(Value::Bool(*truth)),
            ExpressionKind::Text(text) => {
                Ok(Value::Text(Text::new(text, self.reporter.source(span.source).folder())))
            }
            ExpressionKind::Name(path) => self.named_value(context, path),
            ExpressionKind::Call(call) => self.call(context, call, None),
            ExpressionKind::List(items) => {
                let items: Vec<Evaluated> =
                    items.iter().map(|item| self.evaluate(context, item)).collect();
                let list = Value::list(items.into_iter().collect::<Result<Vec<_>, _>>()?);
                self.located(context, span, list)
            }
            ExpressionKind::Comprehension(item, each) => {
                let mut items = Vec::new();
                self.for_each(context, each, |this, inner| {
                    this.evaluate(inner, item).map(|item| items.push(item))
                })?;
                self.located(context, span, Value::list(items))
            }
            ExpressionKind::Curve(points) => self.curve(context, span, points),
            ExpressionKind::Range(low, high) => {
                let low: i64 = self.evaluate_as(context, low, "a whole number")?;
                let high: i64 = self.evaluate_as(context, high, "a whole number")?;
                let numbers =
                    || Value::list((low..high).map(|number| Value::number(number as f64)));
                self.located(
                    context,
                    span,
                    List::check_size(high as f64 - low as f64).and_then(|()| numbers()),
                )
            }
            ExpressionKind::Negate(operand) => {
                let operand = self.evaluate(context, operand)?;
                self.binary(context, BinaryOperator::Multiply, span, &operand, &Value::number(-1.0))
            }
            ExpressionKind::Not(operand) => Ok(Value::Bool(!self.condition(context, operand)?)),
            ExpressionKind::Binary(first, rest) => self.operator_chain(context, first, rest),
            ExpressionKind::Suffixed(base, suffixes) => {
                let mut value = self.evaluate(context, base).map(|value| (value, base.span));
                for suffix in suffixes {
                    value = match suffix {
                        Suffix::Step(stage) => self.stage(context, stage, value),
                        Suffix::Index(index) => value.and_then(|(value, span)| {
                            Ok((self.index(context, &value, index)?, span))
                        }),
                    };
                }
                value.map(|(value, _)| value)
            }
            ExpressionKind::If(branches, otherwise) => {
                let chosen = self.choose(context, branches)?;
                self.evaluate(context, chosen.unwrap_or(otherwise))
            }
        }
    }

    /// Goes on after a failure, so that the operands that follow have their errors reported too.
    fn operator_chain(
        &mut self,
        context: Context,
        first: &'a Expression,
        rest: &'a [(BinaryOperator, Span, Expression)],
    ) -> Evaluated {
        let mut result = self.evaluate(context, first);
        // On signals, the second would compare the first's 1 or 0.
        if let Some(&(_, span, _)) = rest.iter().filter(|step| step.0.is_ordering()).nth(1) {
            let fault = Fault::new("comparisons do not chain")
                .hint("write `a < b and b < c`, or for signals `(a < b) * (b < c)`");
            return Err(self.error(context, span, fault));
        }
        for &(operator, span, ref operand) in rest {
            result = if matches!(operator, BinaryOperator::And | BinaryOperator::Or) {
                let left: bool =
                    self.expect(context, span, &result?, "`true` or `false` before this")?;
                let is_decided = left == (operator == BinaryOperator::Or);
                Ok(Value::Bool(if is_decided { left } else { self.condition(context, operand)? }))
            } else {
                let right = self.evaluate(context, operand);
                result.and_then(|left| self.binary(context, operator, span, &left, &right?))
            };
        }
        result
    }

    /// Passes a value through a stage. A failed one still goes through, for the stage's own errors.
    fn stage(&mut self, context: Context, stage: &'a ChainStep, input: Piped) -> Piped {
        let through = |this: &mut Self, context, stages: &'a [ChainStep], input| {
            stages.iter().fold(input, |value, stage| this.stage(context, stage, value))
        };
        match stage {
            // In an editor, an arrow that nothing follows yet.
            ChainStep::Call(call) if call.callee.name.text.is_empty() => input,
            ChainStep::Call(call) => Ok((self.call(context, call, Some(input))?, call.span)),
            ChainStep::Series(each, stages) => {
                let mut value = input;
                self.for_each(context, each, |this, inner| {
                    value = through(this, inner, stages, value.clone());
                    value.as_ref().map(drop).map_err(|&reported| reported)
                })?;
                value
            }
            ChainStep::If(branches, otherwise) => {
                let chosen = self.choose(context, branches)?;
                through(self, context, chosen.unwrap_or(otherwise), input)
            }
        }
    }

    fn for_each(
        &mut self,
        context: Context,
        each: &'a ForClause,
        mut body: impl FnMut(&mut Self, Context) -> Result<(), Reported>,
    ) -> Result<(), Reported> {
        let items: Vec<Value> = self.evaluate_as(context, &each.items, "a list or a range")?;
        self.spend(context, each.items.span, items.len())?;
        let inner = self.push_frame(Some(context.frame), context);
        let result = items.into_iter().try_for_each(|item| {
            self.observe(each.variable.span, &item);
            self.frames[inner.frame]
                .values
                .insert(&each.variable.text, (Binding::Known(item), each.variable.span));
            body(self, inner)
        });
        self.pop_frame(inner);
        result
    }

    fn choose<T>(
        &mut self,
        context: Context,
        branches: &'a [(Expression, T)],
    ) -> Result<Option<&'a T>, Reported> {
        for (condition, branch) in branches {
            if self.condition(context, condition)? {
                return Ok(Some(branch));
            }
        }
        Ok(None)
    }

    pub(super) fn condition(
        &mut self,
        context: Context,
        expression: &'a Expression,
    ) -> Result<bool, Reported> {
        self.evaluate_as(context, expression, "`true` or `false`")
    }

    fn curve(
        &mut self,
        context: Context,
        span: Span,
        points: &'a [(Expression, Expression)],
    ) -> Evaluated {
        let mut evaluated: Vec<(Quantity, Value)> = Vec::new();
        for (key, value) in points {
            evaluated.push((
                self.evaluate_as(context, key, "a frequency or a time")?,
                self.evaluate(context, value)?,
            ));
        }
        if evaluated[0].0.dimension() == Dimension::TIME {
            return match Envelope::new(evaluated, self.rate_or_default().into()) {
                Ok(envelope) => {
                    self.located(context, span, Ok(Value::Envelope(Arc::new(envelope))))
                }
                Err((point, fault)) => {
                    Err(self.error(context, points[point].0.span.to(points[point].1.span), fault))
                }
            };
        }
        let mut numbers = Vec::new();
        for ((frequency, value), (_, written)) in evaluated.iter().zip(points) {
            numbers.push((*frequency, self.expect(context, written.span, value, "a number")?));
        }
        self.located(context, span, Curve::new(numbers).map(|curve| Value::Curve(Arc::new(curve))))
    }
}
