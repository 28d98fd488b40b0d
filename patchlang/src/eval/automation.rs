//! Evaluates the envelopes of `--automate` and of a test, and checks them against their params.

use std::sync::Arc;

use velour_core::Fault;
use velour_core::call::Envelope;

use super::allowed::check_beat;
use super::setting::ParsedSetting;
use super::state::{Context, Evaluator};
use crate::compiled::Automated;
use crate::diagnostic::{Reported, Span};
use crate::syntax::ast::{Clause, Expression, ExpressionKind};
use crate::syntax::parse_expression;
use crate::target::{BEAT, ParamId};

impl<'a> Evaluator<'a> {
    pub(super) fn automation(&mut self, context: Context) -> Vec<Automated> {
        let mut wanted = Vec::new();
        for ParsedSetting { setting, span, expression } in self.envelopes {
            match expression {
                Some(expression) => {
                    self.names.resolve_setting(context.frame, expression);
                    wanted.push((&setting.name, *span, expression));
                }
                None => _ = parse_expression(span.source, self.reporter),
            }
        }
        for (_, clause) in self.test.into_iter().flat_map(|test| &test.clauses) {
            if let Clause::Automate(name, expression) = clause {
                wanted.push((&name.text, name.span, expression));
            }
        }
        let automated = |(name, span, expression): (&String, _, _)| {
            self.automated(context, name, span, expression).ok()
        };
        wanted.into_iter().filter_map(automated).collect()
    }

    fn automated(
        &mut self,
        context: Context,
        name: &str,
        span: Span,
        written: &'a Expression,
    ) -> Result<Automated, Reported> {
        let param_id = match self.is_param(name) {
            true => ParamId::Param(name.into()),
            false if name == BEAT => ParamId::Beat,
            false => return Err(self.report_unknown_param(name, span)),
        };
        let envelope: Arc<Envelope> =
            self.evaluate_as(context, written, "an envelope, as in `{0s: 1, 2s: 1.5}`")?;
        // The patch's own file is the first source, and its params hide those of the files it uses.
        let params = self.params.iter().filter(|(_, param)| param.name == name);
        let param = params.min_by_key(|(span, _)| *span).map(|(_, param)| param);
        let check = |value| match (&param_id, param) {
            (ParamId::Beat, _) => check_beat(value),
            (_, Some(param)) => param.check(value, self.rate_or_default()),
            (_, None) => Ok(()),
        };
        let mut faults = envelope
            .points()
            .iter()
            .enumerate()
            .filter_map(|(index, point)| Some((index, check(&point.1).err()?)));
        let Some((index, fault)): Option<(usize, Fault)> = faults.next() else {
            return Ok(Automated { param_id, envelope });
        };
        let span = if let ExpressionKind::Curve(points) = &written.kind {
            points[index].1.span
        } else {
            written.span
        };
        Err(self.error(context, span, fault))
    }
}
