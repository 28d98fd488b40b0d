//! Matches a call's arguments to the callee's parameters, for blocks and built-ins alike.

use velour_core::Fault;
use velour_core::call::{Definition, Kind};
use velour_core::fault::{SuggestedEdit, counted};

use super::state::{Context, Evaluator, Piped};
use crate::diagnostic::{Reported, Span};
use crate::resolve::{unknown_argument, usage};
use crate::suggest::suggesting;
use crate::syntax::ast::{Call, ExpressionKind};

impl<'a> Evaluator<'a> {
    /// The argument for each of `parameters`, if the call gives one. An argument that failed is
    /// kept as such, so that the others can still be checked. `rate_argument` is left out.
    pub(super) fn match_arguments(
        &mut self,
        context: Context,
        call: &'a Call,
        piped: Option<Piped>,
        parameters: &[&str],
        rate_argument: Option<usize>,
    ) -> Result<Vec<Option<Piped>>, Reported> {
        let callee = &call.callee.name.text;
        let mut slots: Vec<Option<Piped>> = vec![None; parameters.len()];
        let (mut next, is_piped) = (0, piped.is_some());
        if is_piped {
            let Some(first) = slots.first_mut() else {
                let fault =
                    Fault::new(format!("`{callee}` takes no input, so it cannot follow `->`"));
                return Err(self.error(context, call.span, fault));
            };
            (*first, next) = (piped, 1);
        }
        let mut outcome = Ok(());
        for (index, (label, expression)) in call.arguments.iter().enumerate() {
            if Some(index) == rate_argument {
                continue;
            }
            let value = self.evaluate(context, expression).map(|value| (value, expression.span));
            let position = match label {
                Some(label) => parameters.iter().position(|&name| name == label.text),
                None => Some(next).filter(|&next| next < parameters.len()),
            };
            next += usize::from(label.is_none());
            let fault = match (position, label) {
                (Some(position), _) if slots[position].is_none() => {
                    slots[position] = Some(value);
                    continue;
                }
                (Some(position), _) => {
                    let fault = Fault::new(format!("`{}` is given twice", parameters[position]));
                    match position == 0 && is_piped {
                        true => fault.hint("`->` gives the first argument"),
                        false => fault.hint(usage(callee, parameters)),
                    }
                }
                (None, Some(label)) => unknown_argument(callee, &label.text, parameters),
                (None, None) => {
                    let after_arrow = if is_piped { " after `->`" } else { "" };
                    let most = counted(parameters.len() - usize::from(is_piped), "argument");
                    Fault::new(format!("`{callee}` takes at most {most}{after_arrow}"))
                        .hint(usage(callee, parameters))
                }
            };
            let span = label.as_ref().map_or(expression.span, |label| label.span);
            outcome = Err(self.error(context, span, self.blaming_decimal_comma(call, fault)));
        }
        outcome.map(|()| slots)
    }

    /// Gives `fault` a hint if it is about a string, at `span`, that is nearly one of some choices.
    pub(super) fn suggesting_choice(&self, callee: &Definition, span: Span, fault: Fault) -> Fault {
        let written = self.reporter.source(span.source).text()[span.bytes()].strip_prefix('"');
        let parameter = callee.parameters.iter().find(|own| Some(own.name) == fault.argument);
        match (written, parameter.map(|own| own.kind)) {
            (Some(written), Some(Kind::Choice(choices))) => {
                suggesting(fault, written.trim_end_matches('"'), choices.iter().copied())
            }
            _ => fault,
        }
    }

    /// Gives `fault` another hint if the call has something like `0,7`, which is two arguments.
    pub(super) fn blaming_decimal_comma(&self, call: &Call, fault: Fault) -> Fault {
        let text = self.reporter.source(call.span.source).text();
        let is_digit = |character: char| character.is_ascii_digit();
        let split_number = call.arguments.windows(2).map(|pair| (&pair[0].1, &pair[1].1)).find(
            |(whole, fraction)| {
                matches!(fraction.kind, ExpressionKind::Quantity(_))
                    && whole.span.end + 1 == fraction.span.start
                    && text[..whole.span.end].ends_with(is_digit)
                    && text[fraction.span.start..].starts_with(is_digit)
            },
        );
        let Some((whole, fraction)) = split_number else { return fault };
        let number = format!("{}.{}", &text[whole.span.bytes()], &text[fraction.span.bytes()]);
        fault
            .hint(format!(
                "a comma separates arguments: write decimals with a point, as in `{number}`"
            ))
            .edit(SuggestedEdit::Replace(whole.span.to(fraction.span).bytes(), number))
    }
}
