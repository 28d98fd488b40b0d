//! Blocks, nodes and functions as values, and calls of the values that hold them.
//!
//! Values and callees have a namespace each. A name falls back on the other one if its own has
//! nothing, and an argument that holds something to call hides an outer block of its name.

use super::names::{Lookup, Names, Resolved, Unresolved};
use super::symbols::{Namespace, Role, Symbol};
use crate::syntax::ast::{Expression, ExpressionKind, Name, Suffix};

impl<'a> Names<'a> {
    /// Lets the names that `expression` may give stand for callees, where no value has them.
    /// Elsewhere, as in `dry * noise`, such a name is a call whose brackets were forgotten.
    pub(super) fn admit_callables(&mut self, module: usize, expression: &'a Expression) {
        match &expression.kind {
            ExpressionKind::Name(path) => {
                let name = &path.name;
                if let (scope, Err(Unresolved::UnknownName)) = self.resolution(module, name) {
                    let key = (Namespace::Blocks, name.text.as_str());
                    let lookup = self.look_up(scope, path.alias.as_ref(), key, name.span.start);
                    self.record(scope, name, lookup);
                }
            }
            _ => outcomes(expression).for_each(|inner| self.admit_callables(module, inner)),
        }
    }

    /// What a call of `name` refers to, given what each namespace has for it.
    pub(super) fn callee_among(
        &mut self,
        scope: usize,
        name: &Name,
        block: Lookup<'a>,
        value: Lookup<'a>,
    ) -> Lookup<'a> {
        let Ok(Resolved::Declared(
            symbol @ Symbol { role: Role::Argument | Role::LoopVariable | Role::Let(_), .. },
        )) = value
        else {
            return block;
        };
        // The patch's own module comes after those that it uses.
        let nearness = |symbol: Symbol<'_>| {
            let scope = &self.scopes[symbol.scope];
            (scope.depth, scope.module)
        };
        if matches!(block, Ok(Resolved::Declared(own)) if nearness(own) >= nearness(symbol)) {
            return block;
        }
        self.called_values.insert((self.scopes[scope].module, name.span), symbol);
        if matches!(block, Err(Unresolved::UnknownName)) { value } else { block }
    }

    /// The value that a call of `name` calls, if it turns out to hold something to call.
    pub fn called_value(&self, module: usize, name: &Name) -> Option<Symbol<'a>> {
        let symbol = *self.called_values.get(&(module, name.span))?;
        // To evaluate just any `let` would make a cycle of `let mean = mean(times)`.
        let may_be_callable = match symbol.role {
            Role::Let(value) => self.names_callable(self.scopes[symbol.scope].module, value),
            _ => true,
        };
        may_be_callable.then_some(symbol)
    }

    fn names_callable(&self, module: usize, expression: &Expression) -> bool {
        match &expression.kind {
            ExpressionKind::Name(path) => matches!(
                self.resolution(module, &path.name).1,
                Ok(Resolved::BuiltIn(_) | Resolved::Declared(Symbol { role: Role::Block(_), .. }))
            ),
            _ => outcomes(expression).any(|inner| self.names_callable(module, inner)),
        }
    }
}

/// The parts of `expression` whose values it may pass on as they are.
fn outcomes(expression: &Expression) -> impl Iterator<Item = &Expression> {
    let (items, branches, single): (&[_], &[_], _) = match &expression.kind {
        ExpressionKind::List(items) => (items, &[], None),
        ExpressionKind::If(branches, otherwise) => (&[], branches, Some(&**otherwise)),
        ExpressionKind::Comprehension(item, _) => (&[], &[], Some(&**item)),
        ExpressionKind::Suffixed(base, suffixes)
            if matches!(suffixes[..], [Suffix::Index(_), ..]) =>
        {
            (&[], &[], Some(&**base))
        }
        _ => (&[], &[], None),
    };
    items.iter().chain(branches.iter().map(|(_, value)| value)).chain(single)
}
