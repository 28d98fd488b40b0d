//! Calls blocks, nodes and functions.

use velour_core::Fault;
use velour_core::call::{Arguments, Body, Definition, Value};
use velour_core::graph::{Operation, ScopeKind};
use velour_core::rate::SampleRate;

use super::state::{Binding, BlockCall, Callee, Context, Evaluated, Evaluator, Piped};
use crate::diagnostic::{RawDiagnostic, Reported, Span};
use crate::resolve::usage;
use crate::retired;
use crate::syntax::ast::{Block, Call};

const MAX_CALL_DEPTH: usize = 256;
/// Steps of evaluation that a call is charged, for its frame and its bookkeeping.
const CALL_WORK: usize = 10;

impl<'a> Evaluator<'a> {
    pub(super) fn call(
        &mut self,
        context: Context,
        call: &'a Call,
        piped: Option<Piped>,
    ) -> Evaluated {
        self.spend(context, call.span, CALL_WORK)?;
        let result = match self.callee(context, &call.callee)? {
            Callee::BuiltIn(definition) => self.call_built_in(context, call, piped, definition),
            Callee::Block(block, home) => self.call_block(context, call, piped, block, home),
        };
        result.inspect(|value| self.observe(call.callee.name.span, value))
    }

    fn call_built_in(
        &mut self,
        context: Context,
        call: &'a Call,
        piped: Option<Piped>,
        definition: &'static Definition,
    ) -> Evaluated {
        let names: Vec<&str> =
            definition.parameters.iter().map(|parameter| parameter.name).collect();
        let retired = retired::argument_of(definition.name);
        let rate = self.call_rate(context, call, piped.is_some(), &names, retired)?;
        let slots = self.match_arguments(context, call, piped, &names, rate.argument)?;
        let has_signal = slots.iter().flatten().flatten().any(|(value, _)| value.has_signal());
        let definition = self
            .target
            .registry
            .on_signals(definition.name)
            .filter(|_| has_signal)
            .unwrap_or(definition);
        let (mut values, mut spans, mut outcome) = (Vec::new(), Vec::new(), Ok(()));
        for (parameter, slot) in definition.parameters.iter().zip(slots) {
            let value = match slot {
                None => None,
                Some(Ok((value, span))) => {
                    spans.push((parameter.name, span));
                    let as_signal = parameter
                        .kind
                        .is_signal()
                        .then(|| self.signal_of(context, span, &value).ok());
                    Some(as_signal.flatten().map_or(value, Value::Signal))
                }
                Some(Err(reported)) => {
                    outcome = Err(reported);
                    // A placeholder for a failed input lets the other arguments be checked.
                    if !parameter.kind.is_signal() {
                        return Err(reported);
                    }
                    let placeholder = Operation::Name { width: None };
                    Some(Value::Signal(self.add_node(context, call.span, placeholder, &[])?))
                }
            };
            values.push(value);
        }
        self.check_auto_in(&values, &spans);
        let size = values.iter().flatten().map(Value::size).sum::<usize>();
        self.spend(context, call.span, if definition.is_node() { size } else { size / 64 })?;

        let fail = |this: &mut Self, fault: Fault| {
            let span = span_of(&fault, &spans, call.span);
            let fault = this.suggesting_choice(definition, span, fault);
            this.error(context, span, this.blaming_decimal_comma(call, fault))
        };
        let arguments = Arguments::new(definition, values)
            .map_err(|faults| faults.into_iter().fold(Reported, |_, fault| fail(self, fault)))?;
        if let Body::Function(function) = definition.body {
            let skipped_before = self.observer.skipped_designs;
            let value = self.run_function(function, &arguments, SampleRate::new(rate.hertz));
            if self.observer.skipped_designs > skipped_before {
                return Err(Reported);
            }
            let value = value
                .map_err(|fault| self.error(context, span_of(&fault, &spans, call.span), fault));
            self.is_aborted |= self.effort.is_used_up();
            let (value, warnings) = value?;
            for fault in warnings {
                self.report(
                    context.call,
                    RawDiagnostic::warning(span_of(&fault, &spans, call.span), fault),
                );
            }
            return self.located(context, call.span, Ok(value));
        }
        let operation = Operation::call(arguments).map_err(|fault| fail(self, fault))?;
        let signal = self.add_node(context, call.span, operation, &[])?;
        self.origins[signal.index()].arguments = spans;
        outcome.map(|()| Value::Signal(signal))
    }

    fn call_block(
        &mut self,
        context: Context,
        call: &'a Call,
        piped: Option<Piped>,
        block: &'a Block,
        home: usize,
    ) -> Evaluated {
        let names: Vec<&str> =
            block.parameters.iter().map(|(name, _)| name.text.as_str()).collect();
        let is_piped = piped.is_some();
        let rate = self.call_rate(context, call, is_piped, &names, None)?;
        let slots = self.match_arguments(context, call, piped, &names, rate.argument)?;
        let name = block.name.text.as_str();
        let is_missing = |position: &usize| {
            slots[*position].is_none() && block.parameters[*position].1.is_none()
        };
        if let Some(position) = (0..names.len()).find(is_missing) {
            let fault = Fault::new(format!("`{name}` needs `{}`", names[position]));
            return Err(self.error(context, call.span, fault.hint(usage(name, &names))));
        }
        self.warn_if_retired(context, call, is_piped, block);
        let depth = context.call.map_or(0, |caller| self.calls[caller].depth) + 1;
        if depth > MAX_CALL_DEPTH {
            let fault =
                Fault::new(format!("blocks call each other over {MAX_CALL_DEPTH} deep, the limit"))
                    .hint(format!("if `{name}` calls itself, it needs an `if` that ends that"));
            return Err(self.abort(context, call.span, fault));
        }
        self.spend(context, call.span, CALL_WORK * (block.statements.len() + 1))?;

        self.calls.push(BlockCall { name, span: call.span, caller: context.call, depth });
        let scope = self.graph.open_scope(context.scope, ScopeKind::BlockCall, name);
        let (call_index, reference_rate_hz) = (Some(self.calls.len() - 1), Some(rate.hertz));
        let inner = self.push_frame(
            Some(home),
            Context { scope, call: call_index, reference_rate_hz, ..context },
        );
        for ((name, default), slot) in block.parameters.iter().zip(slots) {
            let value = match (slot, default) {
                (Some(given), _) => given.map(|(value, _)| value),
                (None, Some(default)) => self.evaluate(inner, default),
                (None, None) => Err(Reported),
            };
            _ = self.bind(inner, name, value.map_or(Binding::Failed, Binding::Known));
        }
        self.declare_values(inner, &block.statements);
        let signals = self.declare_signals(inner, &block.statements, |_| None);
        let result = self.check_requirements(inner, &block.statements).and_then(|()| {
            self.evaluate_all_statements(inner, &signals);
            self.evaluate(inner, &block.result)
        });
        self.pop_frame(inner);
        result
    }
}

/// The argument that `fault` is about, or else the whole call.
pub(super) fn span_of(fault: &Fault, arguments: &[(&'static str, Span)], call: Span) -> Span {
    arguments
        .iter()
        .find(|argument| Some(argument.0) == fault.argument)
        .map_or(call, |argument| argument.1)
}
