//! A conservative static test of whether an expression depends on a param.

use super::state::Evaluator;
use crate::resolve::{Resolved, Role};
use crate::syntax::ast::{Expression, ExpressionKind, Name, Suffix};

/// How many names are followed, which also ends a cycle of `let`s.
const MAX_LOOKUPS: usize = 64;

impl Evaluator<'_> {
    /// For one at the top of `module`. It errs towards yes, for blocks and chains.
    pub(super) fn may_depend_on_params(&self, module: usize, expression: &Expression) -> bool {
        !self.is_constant(module, expression, &mut { MAX_LOOKUPS })
    }

    fn is_constant(&self, module: usize, expression: &Expression, lookups: &mut usize) -> bool {
        use ExpressionKind as Kind;
        let mut check = |inner: &Expression| self.is_constant(module, inner, lookups);
        match &expression.kind {
            Kind::Quantity(_) | Kind::Bool(_) | Kind::Text(_) => true,
            Kind::Negate(inner) | Kind::Not(inner) => check(inner),
            Kind::Range(low, high) => check(low) && check(high),
            Kind::List(items) => items.iter().all(check),
            Kind::Curve(points) => points.iter().all(|(key, value)| check(key) && check(value)),
            Kind::Comprehension(item, each) => check(item) && check(&each.items),
            Kind::Binary(first, rest) => check(first) && rest.iter().all(|(.., next)| check(next)),
            Kind::Suffixed(first, suffixes) => {
                check(first)
                    && suffixes
                        .iter()
                        .all(|one| matches!(one, Suffix::Index(index) if check(index)))
            }
            Kind::If(branches, last) => {
                branches.iter().all(|(condition, then)| check(condition) && check(then))
                    && check(last)
            }
            Kind::Call(call) => {
                call.arguments.iter().all(|(_, argument)| check(argument))
                    && self.is_constant_name(module, &call.callee.name, lookups)
            }
            Kind::Name(path) => self.is_constant_name(module, &path.name, lookups),
        }
    }

    fn is_constant_name(&self, module: usize, name: &Name, lookups: &mut usize) -> bool {
        let Some(left) = lookups.checked_sub(1) else { return false };
        *lookups = left;
        let Ok(Resolved::Declared(symbol)) = self.names.resolution(module, name).1 else {
            return true;
        };
        match symbol.role {
            Role::Let(value) => self.is_constant(symbol.scope, value, lookups),
            role => matches!(role, Role::LoopVariable),
        }
    }
}
