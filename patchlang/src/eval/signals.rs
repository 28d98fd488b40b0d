//! Turns arithmetic, lists and indexing into nodes where signals are involved.

use velour_core::call::{Arguments, FromValue, Value};
use velour_core::data::{Dimension, Quantity};
use velour_core::fault::counted;
use velour_core::graph::{Operation, Operator};
use velour_core::signal::Signal;
use velour_core::tape::Traced;
use velour_core::{Fault, limits};

use super::state::{Context, Evaluated, Evaluator};
use crate::diagnostic::{Reported, Span};
use crate::syntax::ast::{BinaryOperator, Expression};

impl<'a> Evaluator<'a> {
    /// `value` where one signal is expected: a list is stacked, and a plain number is a constant.
    pub(super) fn signal_of(
        &mut self,
        context: Context,
        span: Span,
        value: &Value,
    ) -> Result<Signal, Fault> {
        let (operation, inputs) = match value {
            Value::Signal(signal) => return Ok(*signal),
            Value::List(list) if value.has_signal() => {
                let channels = list.iter().map(|item| self.signal_of(context, span, item));
                (Operation::Stack, channels.collect::<Result<_, _>>()?)
            }
            _ => (Operation::Constant(plain_numbers(value)?), Vec::new()),
        };
        self.add_node(context, span, operation, &inputs)
            .map_err(|Reported| Fault::new("this is one node too many"))
    }

    pub(super) fn signal_arithmetic(
        &mut self,
        context: Context,
        operator: BinaryOperator,
        span: Span,
        left: &Value,
        right: &Value,
    ) -> Evaluated {
        let is_signal = |value: &Value| matches!(value, Value::Signal(_));
        if !is_signal(left)
            && !is_signal(right)
            && let Ok(pairs) = left.pairs(right)
        {
            let items =
                pairs.map(|(left, right)| self.binary(context, operator, span, left, right));
            let list = Value::list(items.collect::<Result<Vec<_>, _>>()?);
            return self.located(context, span, list);
        }
        let (operation, inputs) = self
            .arithmetic_node(context, operator, span, left, right)
            .map_err(|fault| self.error(context, span, fault))?;
        self.add_node(context, span, operation, &inputs).map(Value::Signal)
    }

    fn arithmetic_node(
        &mut self,
        context: Context,
        operator: BinaryOperator,
        span: Span,
        left: &Value,
        right: &Value,
    ) -> Result<(Operation, Vec<Signal>), Fault> {
        let operator = match operator {
            BinaryOperator::Add => Operator::Add,
            BinaryOperator::Subtract => Operator::Subtract,
            BinaryOperator::Multiply => Operator::Multiply,
            BinaryOperator::Divide => Operator::Divide,
            other => {
                let Some(definition) =
                    symbol(other).and_then(|symbol| self.target.registry.on_signals(symbol))
                else {
                    return Err(Fault::new("this operator works on values, not on signals")
                        .hint("signals take `+ - * / ^ % < <= > >=`"));
                };
                let operands =
                    [self.signal_of(context, span, left)?, self.signal_of(context, span, right)?];
                let arguments = Arguments::new(
                    definition,
                    operands.map(|operand| Some(Value::Signal(operand))).into(),
                );
                return Ok((
                    Operation::call(arguments.map_err(|mut faults| faults.remove(0))?)?,
                    Vec::new(),
                ));
            }
        };
        let (gains, signal) = match (operator, left.has_signal(), right.has_signal()) {
            (Operator::Multiply, false, _) => (plain_numbers(left)?, right),
            (Operator::Multiply, _, false) => (plain_numbers(right)?, left),
            (Operator::Divide, _, false) => match plain_numbers(right)? {
                divisors if divisors.iter().any(|divisor| divisor.is_zero()) => {
                    return Err(Fault::new("division by zero"));
                }
                divisors => (divisors.into_iter().map(|divisor| 1.0 / divisor).collect(), left),
            },
            _ => {
                let inputs = vec![
                    self.signal_of(context, span, left)?,
                    self.signal_of(context, span, right)?,
                ];
                return Ok((Operation::Arithmetic(operator), inputs));
            }
        };
        Ok((Operation::Scale(gains), vec![self.signal_of(context, span, signal)?]))
    }

    /// `base[index]`: elements of a list, or channels of a signal.
    pub(super) fn index(
        &mut self,
        context: Context,
        base: &Value,
        index: &'a Expression,
    ) -> Evaluated {
        let (span, chosen) = (index.span, self.evaluate(context, index)?);
        let single = usize::from_value(&chosen);
        let Some(positions) =
            single.map(|position| vec![position]).or_else(|| Vec::from_value(&chosen))
        else {
            let fault =
                Fault::new(format!("an index is a whole number from 0, or a range, not {chosen}"));
            return Err(self.error(context, span, fault));
        };
        let result = match base {
            Value::Signal(signal) if (1..=limits::CHANNELS).contains(&positions.len()) => {
                return self
                    .add_node(context, span, Operation::Pick(positions), &[*signal])
                    .map(Value::Signal);
            }
            Value::Signal(_) => Err(Fault::new(format!(
                "a signal has from 1 to {} channels, not {}",
                limits::CHANNELS,
                positions.len()
            ))),
            Value::List(list) => {
                match (positions.iter().find(|&&position| position >= list.len()), single) {
                    (Some(position), _) => Err(Fault::new(format!(
                        "there is no element {position}: the list has {}",
                        counted(list.len(), "element")
                    ))
                    .hint("elements count from 0, and a range leaves out its end")),
                    (None, Some(position)) => return Ok(list[position].clone()),
                    (None, None) => {
                        Value::list(positions.iter().map(|&position| list[position].clone()))
                    }
                }
            }
            other => Err(Fault::new(format!(
                "only lists and signals can be indexed, not {}",
                other.describe()
            ))),
        };
        self.located(context, span, result)
    }
}

/// The name of an operator that a node stands for.
fn symbol(operator: BinaryOperator) -> Option<&'static str> {
    Some(match operator {
        BinaryOperator::Power => "^",
        BinaryOperator::Remainder => "%",
        BinaryOperator::Less => "<",
        BinaryOperator::AtMost => "<=",
        BinaryOperator::Greater => ">",
        BinaryOperator::AtLeast => ">=",
        _ => return None,
    })
}

/// The number for each channel, of a value that meets a signal.
fn plain_numbers(value: &Value) -> Result<Vec<Traced>, Fault> {
    let items = match value {
        Value::List(list) if list.len() > limits::CHANNELS => {
            return Err(Fault::new(format!(
                "this list gives {} channels; the limit is {}",
                list.len(),
                limits::CHANNELS
            )));
        }
        Value::List(list) if !list.is_empty() => &list[..],
        _ => std::slice::from_ref(value),
    };
    items.iter().map(plain_number).collect()
}

fn plain_number(item: &Value) -> Result<Traced, Fault> {
    if let Some(number) =
        Quantity::from_value(item).and_then(|own| own.traced_in(Dimension::NUMBER))
    {
        return Ok(number);
    }
    let not = |given: &str| Fault::new(format!("expected a signal or a plain number, not {given}"));
    Err(match item {
        Value::Quantity(level) if level.dimension() == Dimension::LEVEL => {
            Fault::new(format!("a signal takes a level in dB through `gain({level})`, not by arithmetic")).hint(format!("write `x -> gain({level})`"))
        }
        Value::Quantity(quantity) => not(&format!("{} ({quantity})", item.describe())).hint(
            "signals have no units. To move a time or a frequency, write `delay(10ms, mod: sine(1Hz), depth: 1ms)`"),
        Value::Envelope(_) => not("an envelope").hint("`line(envelope)` is a signal that follows it"),
        Value::Response(_) => not("a response").hint("`play(response)` plays it, and `x -> convolve(response)` filters with it"),
        Value::Callable(_) => not(&format!("`{item}` itself")).hint(format!("to call it, write `{item}(…)`")),
        _ => not(&item.describe()),
    })
}
