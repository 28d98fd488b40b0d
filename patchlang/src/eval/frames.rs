//! Frames, which hold the values of one file, block call or loop, and the evaluation of their
//! statements.

use std::collections::BTreeMap;

use velour_core::Fault;
use velour_core::call::Value;
use velour_core::fault::SuggestedEdit;
use velour_core::graph::{Operation, ScopeKind};
use velour_core::signal::Signal;

use super::state::{Binding, Context, Evaluated, Evaluator, Frame};
use crate::diagnostic::{RawDiagnostic, Reported, Span};
use crate::syntax::ast::{Expression, Name, ParamDeclaration, Statement};

/// A named signal whose definition is still to be evaluated.
pub(super) struct PendingSignal<'a> {
    pub name: &'a Name,
    pub signal: Signal,
    definition: &'a Expression,
}

impl<'a> Evaluator<'a> {
    /// Opens a frame inside `parent`, and returns the context for its statements.
    pub(super) fn push_frame(&mut self, parent: Option<usize>, context: Context) -> Context {
        let context = Context { frame: self.frames.len(), ..context };
        let (module, depth) = match parent {
            Some(parent) => (self.frames[parent].module, self.frames[parent].depth + 1),
            None => (context.frame, 0),
        };
        self.frames.push(Frame { parent, module, depth, context, values: BTreeMap::new() });
        context
    }

    pub(super) fn pop_frame(&mut self, context: Context) {
        self.frames.truncate(context.frame.max(self.kept_frames));
    }

    pub(super) fn bind(
        &mut self,
        context: Context,
        name: &'a Name,
        binding: Binding<'a>,
    ) -> Result<(), Reported> {
        if let Some(&(_, other)) = self.frames[context.frame].values.get(name.text.as_str()) {
            return Err(self.defined_twice(context, name, other));
        }
        if let Binding::Known(value) = &binding {
            self.observe(name.span, value);
        }
        self.frames[context.frame].values.insert(&name.text, (binding, name.span));
        Ok(())
    }

    /// Binds the values among `statements`, which are evaluated when they are first needed.
    pub(super) fn declare_values(&mut self, context: Context, statements: &'a [Statement]) {
        for statement in statements {
            match statement {
                Statement::Let { name, .. } | Statement::Param(ParamDeclaration { name, .. }) => {
                    _ = self.bind(context, name, Binding::Waiting(statement));
                }
                Statement::Block(block)
                    if let Some(&first) = self.names.redeclared.get(&block.name.span) =>
                {
                    self.defined_twice(context, &block.name, first);
                }
                _ => {}
            }
        }
    }

    /// Gives each signal among `statements` its node. `declared_width` is that of an output.
    pub(super) fn declare_signals(
        &mut self,
        context: Context,
        statements: &'a [Statement],
        declared_width: impl Fn(&str) -> Option<usize>,
    ) -> Vec<PendingSignal<'a>> {
        let mut signals: Vec<(&Name, &Expression)> = statements
            .iter()
            .filter_map(|statement| match statement {
                Statement::Signal { name, definition } => Some((name, definition)),
                _ => None,
            })
            .collect();
        signals.sort_by_key(|(name, _)| &name.text);
        let declare = |(name, definition): (&'a Name, &'a Expression)| {
            let own = self.statement_context(context, &name.text);
            let operation = Operation::Name { width: declared_width(&name.text) };
            let signal = self.add_node(own, name.span, operation, &[]).ok()?;
            self.bind(context, name, Binding::Known(Value::Signal(signal))).ok()?;
            Some(PendingSignal { name, signal, definition })
        };
        signals.into_iter().filter_map(declare).collect()
    }

    /// Evaluates every statement of a frame, used or not, so that all errors are reported.
    pub(super) fn evaluate_all_statements(
        &mut self,
        context: Context,
        signals: &[PendingSignal<'a>],
    ) {
        let values = self.frames[context.frame].values.iter();
        let names: Vec<(&str, Span)> = values.map(|(name, entry)| (*name, entry.1)).collect();
        for (name, span) in names {
            _ = self.value_in(context.frame, name, span);
        }
        for &PendingSignal { name, signal, definition } in signals {
            let context = Context { scope: self.graph.scope(signal), ..context };
            let Ok(value) = self.evaluate(context, definition) else { continue };
            match self.signal_of(context, definition.span, &value) {
                Ok(source) => self.graph.define(signal, source),
                Err(fault) if value.has_signal() => _ = self.error(context, definition.span, fault),
                Err(fault) => {
                    let fault =
                        fault.hint(format!("to name a value, write `let {} = …`", name.text));
                    self.error(context, definition.span, fault.edit(SuggestedEdit::AddLet));
                }
            }
        }
    }

    /// The value called `name`, which `frame` has, evaluated if this is its first use.
    pub(super) fn value_in(&mut self, frame: usize, name: &'a str, used_at: Span) -> Evaluated {
        let context = self.frames[frame].context;
        let Some((binding, _)) = self.frames[frame].values.get_mut(name) else {
            return Err(Reported);
        };
        let statement = match binding {
            Binding::Known(value) => return Ok(value.clone()),
            Binding::Failed => return Err(Reported),
            Binding::BeingEvaluated => return Err(self.circular_value(context, name, used_at)),
            Binding::Waiting(statement) => *statement,
        };
        *binding = Binding::BeingEvaluated;
        self.pending.push(name);
        let context = self.statement_context(context, name);
        let (result, declared_at) = match statement {
            Statement::Param(declaration) => {
                (self.traced_param(context, declaration), declaration.name.span)
            }
            Statement::Let { name, value } => (self.let_value(context, name, value), name.span),
            _ => (Err(Reported), used_at),
        };
        result.iter().for_each(|value| self.observe(declared_at, value));
        self.pending.pop();
        if let Some((binding, _)) = self.frames[frame].values.get_mut(name) {
            *binding = result.clone().map_or(Binding::Failed, Binding::Known);
        }
        result
    }

    pub(super) fn statement_context(&mut self, context: Context, name: &str) -> Context {
        Context {
            scope: self.graph.open_scope(context.scope, ScopeKind::Statement, name),
            ..context
        }
    }

    pub(super) fn defined_twice(&mut self, context: Context, name: &Name, other: Span) -> Reported {
        let fault = Fault::new(format!("`{}` is defined twice", name.text)).hint(
            "a patch is a set of equations, so a name has one definition: rename one of them",
        );
        let related = vec![(name.span.min(other), "first here".into())];
        self.report(
            context.call,
            RawDiagnostic { related, ..RawDiagnostic::error(name.span.max(other), fault) },
        )
    }

    fn let_value(
        &mut self,
        context: Context,
        name: &Name,
        expression: &'a Expression,
    ) -> Evaluated {
        match self.evaluate(context, expression)? {
            Value::Signal(_) => {
                let fault =
                    Fault::new(format!("`{}` is a signal, but `let` names a value", name.text))
                        .hint(format!("leave out `let`: `{} = …`", name.text));
                Err(self.error(context, name.span, fault.edit(SuggestedEdit::RemoveLet)))
            }
            value => Ok(value),
        }
    }

    fn circular_value(&mut self, context: Context, name: &str, used_at: Span) -> Reported {
        let first = self.pending.iter().rposition(|&pending| pending == name).unwrap_or(0);
        let way: Vec<&str> = self.pending[first..].iter().copied().take(20).chain([name]).collect();
        let fault =
            Fault::new(format!("the value `{name}` depends on itself: {}", way.join(" → ")));
        self.error(
            context,
            used_at,
            fault.hint("only a signal can feed back; a signal is defined without `let`"),
        )
    }
}
