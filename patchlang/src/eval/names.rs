//! From a resolved name to its value, or to the frame of its block.

use std::sync::Arc;

use velour_core::Fault;
use velour_core::call::{Callable, Value};
use velour_core::data::Quantity;

use super::state::{Callee, Context, Evaluated, Evaluator};
use crate::diagnostic::Reported;
use crate::resolve::{AUTO, Namespace, Resolved, Role, Symbol, Unresolved};
use crate::syntax::ast::Path;
use crate::target::{BEAT, REFERENCE_RATE};

impl<'a> Evaluator<'a> {
    pub(super) fn named_value(&mut self, context: Context, path: &'a Path) -> Evaluated {
        let (name, span) = (path.name.text.as_str(), path.name.span);
        let module = self.frames[context.frame].module;
        let (scope, mut lookup) = self.names.resolution(module, &path.name);
        // The rate and the ports' widths are evaluated before any signal exists.
        if let Ok(Resolved::Declared(Symbol {
            role: Role::Input | Role::Output | Role::Signal,
            scope,
            ..
        })) = lookup
            && scope == module
            && !self.frames[module].values.contains_key(name)
        {
            lookup = self.names.look_up_outside(module, None, (Namespace::Values, name));
        }
        let quantity = match (lookup, self.rate_hz) {
            (Err(why), _) => {
                return Err(self.unresolved(context, (scope, why), Namespace::Values, path));
            }
            (Ok(Resolved::BuiltIn(definition)), _) => {
                return Ok(self.callable(definition.name, Callee::BuiltIn(definition)));
            }
            (Ok(Resolved::Declared(Symbol { role: Role::Block(block), scope, .. })), _) => {
                let home = self.frame_of(context, scope);
                self.kept_frames = self.kept_frames.max(home + 1);
                return Ok(self.callable(name, Callee::Block(block, home)));
            }
            (Ok(Resolved::Declared(symbol)), _) => {
                return self.value_in(self.frame_of(context, symbol.scope), name, span);
            }
            (Ok(Resolved::Constant(&(_, _, Some(quantity)))), _) => quantity,
            _ if name == BEAT => return self.traced_beat(span),
            _ if name == AUTO => {
                self.autos.insert(span, context.call);
                Quantity::samples(self.target.round_trip_samples as f64)
            }
            (_, Some(_)) if name == REFERENCE_RATE => {
                Quantity::hertz(self.reference_rate_hz(context).into())
            }
            (_, Some(rate_hz)) => Quantity::hertz(rate_hz.into()),
            (_, None) => {
                let fault = Fault::new(format!("`rate` cannot depend on `{name}`"));
                return Err(self.error(context, span, fault));
            }
        };
        Ok(Value::Quantity(quantity))
    }

    fn callable(&mut self, name: &str, callee: Callee<'a>) -> Value {
        self.callables.push(callee);
        Value::Callable(Arc::new(Callable { name: name.into(), index: self.callables.len() - 1 }))
    }

    pub(super) fn callee(&mut self, context: Context, path: &Path) -> Result<Callee<'a>, Reported> {
        let (module, span) = (self.frames[context.frame].module, path.name.span);
        let (scope, lookup) = self.names.resolution(module, &path.name);
        let value_of = |this: &mut Self, symbol: Symbol<'a>| {
            this.value_in(this.frame_of(context, symbol.scope), &symbol.name.text, span)
        };
        if let Some(symbol) = self.names.called_value(module, &path.name)
            && let Ok(Value::Callable(callable)) = value_of(self, symbol)
        {
            return Ok(self.callables[callable.index]);
        }
        match lookup {
            Ok(Resolved::BuiltIn(definition)) => Ok(Callee::BuiltIn(definition)),
            Ok(Resolved::Declared(symbol @ Symbol { role: Role::Block(block), .. })) => {
                Ok(Callee::Block(block, self.frame_of(context, symbol.scope)))
            }
            Ok(Resolved::Declared(symbol)) => match value_of(self, symbol)? {
                Value::Callable(callable) => Ok(self.callables[callable.index]),
                other => {
                    let why = (scope, Unresolved::UnknownName);
                    let name = (Namespace::Blocks, path.alias.as_ref(), &path.name);
                    let mut draft = self.names.unresolved(why, name, self.reporter, self.loader);
                    let (name, kind) = (&path.name.text, other.describe());
                    draft.fault.message = format!("`{name}` is {kind}, and cannot be called");
                    if draft.fault.edits.is_empty() {
                        draft.fault = draft.fault.hint(
                            "to pass on a block, write its name with no brackets; \
                             a value or a signal of the same name hides it",
                        );
                    }
                    Err(self.report(context.call, draft))
                }
            },
            _ => {
                let why = lookup.err().unwrap_or(Unresolved::UnknownName);
                Err(self.unresolved(context, (scope, why), Namespace::Blocks, path))
            }
        }
    }

    /// The frame that holds the values of a lexical scope, as seen from `context`.
    fn frame_of(&self, context: Context, scope: usize) -> usize {
        let scope = &self.names.scopes[scope];
        if scope.depth == 0 {
            return scope.module;
        }
        let mut enclosing =
            std::iter::successors(Some(context.frame), |&frame| self.frames[frame].parent);
        enclosing.find(|&frame| self.frames[frame].depth == scope.depth).unwrap_or(context.frame)
    }

    fn unresolved(
        &mut self,
        context: Context,
        failure: (usize, Unresolved),
        namespace: Namespace,
        path: &Path,
    ) -> Reported {
        let name = (namespace, path.alias.as_ref(), &path.name);
        let draft = self.names.unresolved(failure, name, self.reporter, self.loader);
        self.report(context.call, draft)
    }
}
