//! `require`: the conditions of a patch or a block, which are checked before its other statements.
//!
//! A comparison that depends on a param is a guard on the tape, so a move that crosses it leads to
//! a compilation, and that fails here.

use velour_core::Fault;
use velour_core::call::Value;
use velour_core::data::Text;

use super::state::{Context, Evaluator};
use crate::diagnostic::{RawDiagnostic, Reported};
use crate::resolve::{Resolved, Role};
use crate::syntax::ast::{Expression, ExpressionKind, Path, Statement, Suffix};

/// How many of a condition's names are shown with their values.
const MAX_SHOWN: usize = 4;

impl<'a> Evaluator<'a> {
    /// In the order of the text, and up to the first that fails, which the later ones may rely on.
    pub(super) fn check_requirements(
        &mut self,
        context: Context,
        statements: &'a [Statement],
    ) -> Result<(), Reported> {
        for statement in statements {
            let Statement::Require { condition, message } = statement else { continue };
            let holds = self.holds(context, condition)?;
            let text: Text = self.evaluate_as(context, message, "a message in quotes")?;
            if !holds {
                return Err(self.report_unmet(context, condition, text.as_str()));
            }
        }
        Ok(())
    }

    /// In the standard library, only an argument of the wrong kind can keep a condition from being
    /// evaluated. The message says more of that than the error would.
    fn holds(&mut self, context: Context, condition: &'a Expression) -> Result<bool, Reported> {
        let before = self.reporter.count();
        let outcome = self.condition(context, condition);
        let is_standard = self.reporter.source(condition.span.source).is_standard();
        if outcome.is_err() && is_standard && !self.is_aborted && self.reporter.count() > before {
            self.reporter.truncate(before);
            return Ok(false);
        }
        outcome
    }

    fn report_unmet(
        &mut self,
        context: Context,
        condition: &'a Expression,
        text: &str,
    ) -> Reported {
        let values = self.values_in(context, condition);
        let hint = (!values.is_empty()).then(|| format!("here {}", values.join(", and ")));
        let fault = hint.into_iter().fold(Fault::new(text), Fault::hint);
        let Some(call) = context.call.map(|call| &self.calls[call]) else {
            return self.error(context, condition.span, fault);
        };
        let related = vec![(condition.span, format!("required by `{}`", call.name))];
        self.report(
            call.caller,
            RawDiagnostic { related, ..RawDiagnostic::error(call.span, fault) },
        )
    }

    /// "`n` is 3" for the arguments, params and values that `condition` names.
    fn values_in(&mut self, context: Context, condition: &'a Expression) -> Vec<String> {
        let (module, before) = (self.frames[context.frame].module, self.reporter.count());
        let (mut paths, mut shown) = (Vec::new(), Vec::new());
        names_in(condition, &mut paths);
        for path in paths {
            if let Ok(Resolved::Declared(symbol)) = self.names.resolution(module, &path.name).1
                && matches!(symbol.role, Role::Argument | Role::Param(_) | Role::Let(_))
                && shown.len() < MAX_SHOWN
                && let Ok(value) = self.named_value(context, path)
            {
                let value = if matches!(value, Value::List(_)) && value.has_signal() {
                    value.describe()
                } else {
                    value.to_string()
                };
                let words = format!("`{}` is {value}", path.name.text);
                shown.extend((!shown.contains(&words)).then_some(words));
            }
        }
        // `and` and `or` may have skipped a value that has an error.
        self.reporter.truncate(before);
        shown
    }
}

/// Those that are outside any `for` or `if`.
fn names_in<'a>(expression: &'a Expression, paths: &mut Vec<&'a Path>) {
    let parts: Vec<&Expression> = match &expression.kind {
        ExpressionKind::Name(path) => return paths.push(path),
        ExpressionKind::Call(call) => call.arguments.iter().map(|(_, value)| value).collect(),
        ExpressionKind::List(items) => items.iter().collect(),
        ExpressionKind::Comprehension(_, each) => vec![&each.items],
        ExpressionKind::Negate(inner) | ExpressionKind::Not(inner) => vec![inner],
        ExpressionKind::Binary(first, rest) => {
            [&**first].into_iter().chain(rest.iter().map(|step| &step.2)).collect()
        }
        ExpressionKind::Suffixed(base, suffixes) => {
            let indices = suffixes.iter().filter_map(|suffix| match suffix {
                Suffix::Index(index) => Some(index),
                Suffix::Step(_) => None,
            });
            [&**base].into_iter().chain(indices).collect()
        }
        _ => Vec::new(),
    };
    parts.into_iter().for_each(|part| names_in(part, paths));
}
