//! The reference sample rate, whose sound a patch keeps at all others, and its per-call override.

use super::state::{Context, Evaluator};
use crate::diagnostic::Reported;
use crate::resolve::{Namespace, Resolved, Unresolved};
use crate::retired;
use crate::syntax::ast::{Block, Call, ExpressionKind};
use crate::target::{DEFAULT_REFERENCE_RATE_HZ, REFERENCE_RATE};

/// The reference rate inside a call.
pub(super) struct CallRate {
    pub hertz: u32,
    /// The place of the argument that gives it.
    pub argument: Option<usize>,
}

impl<'a> Evaluator<'a> {
    pub(super) fn reference_rate_hz(&self, context: Context) -> u32 {
        context.reference_rate_hz.or(self.pinned_rate_hz).unwrap_or(DEFAULT_REFERENCE_RATE_HZ)
    }

    /// `retired_name` is one that the argument had when it came after `parameters`.
    pub(super) fn call_rate(
        &mut self,
        context: Context,
        call: &'a Call,
        is_piped: bool,
        parameters: &[&str],
        retired_name: Option<&'static str>,
    ) -> Result<CallRate, Reported> {
        let outer_hz = self.reference_rate_hz(context);
        let retired = retired_name
            .and_then(|name| Some((name, call.find(name, Some(parameters.len()), is_piped)?)));
        let own = || call.find(REFERENCE_RATE, None, is_piped);
        let argument = (retired.map(|found| found.1))
            .or_else(|| own().filter(|_| !parameters.contains(&REFERENCE_RATE)));
        let Some(index) = argument else { return Ok(CallRate { hertz: outer_hz, argument }) };
        let expression = &call.arguments[index].1;
        let hertz = self.rate(context, expression)?;
        if let Some((name, _)) = retired {
            let is_needed =
                hertz != outer_hz || !matches!(expression.kind, ExpressionKind::Quantity(_));
            let text = self.reporter.source(call.span.source).text();
            self.report(
                context.call,
                retired::argument_warning(name, text, call, index, is_needed),
            );
        }
        Ok(CallRate { hertz, argument })
    }

    pub(super) fn warn_if_retired(
        &mut self,
        context: Context,
        call: &Call,
        is_piped: bool,
        block: &Block,
    ) {
        if retired::is_retired(&block.name.text)
            && call.callee.name.text == block.name.text
            && self.reporter.source(block.span.source).is_standard()
        {
            let text = self.reporter.source(call.span.source).text();
            let is_usual_rate = self.reference_rate_hz(context) == DEFAULT_REFERENCE_RATE_HZ;
            let name = &call.callee.name;
            let (scope, _) = self.names.resolution(self.frames[context.frame].module, name);
            let is_hidden = |new: &'static str| match self.names.look_up(
                scope,
                None,
                (Namespace::Blocks, new),
                name.span.start,
            ) {
                Ok(Resolved::Declared(symbol)) => {
                    !self.reporter.source(symbol.extent.source).is_standard()
                }
                lookup => matches!(lookup, Err(Unresolved::Ambiguous(_))),
            };
            let warning = retired::block_warning(text, call, is_piped, is_usual_rate, is_hidden);
            warning.into_iter().for_each(|draft| _ = self.report(context.call, draft));
        }
    }
}
