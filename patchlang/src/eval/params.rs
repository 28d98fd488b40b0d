//! Params, and the values that the outside gives them.

use velour_core::Fault;
use velour_core::call::Value;
use velour_core::compile::Severity;
use velour_core::data::{Dimension, Quantity, Text};

use super::setting::ParsedSetting;
use super::state::{Context, Evaluated, Evaluator};
use crate::compiled::CompiledParam;
use crate::diagnostic::{Draft, Reported};
use crate::suggest::did_you_mean;
use crate::syntax::ast::{Clause, Expression, ExpressionKind, Name, Statement};
use crate::syntax::parse_expression;

impl<'a> Evaluator<'a> {
    pub(super) fn param(
        &mut self,
        context: Context,
        name: &'a Name,
        default: &'a Expression,
        range: Option<&'a (Box<Expression>, Box<Expression>)>,
    ) -> Evaluated {
        let default_value = self.evaluate(context, default);
        let main = self.modules.len() - 1;
        // A used file's param can be set too, unless the patch has one of that name.
        let is_exposed = context.frame == main || !self.declares_param(main, &name.text);
        let setting =
            self.settings.iter().rfind(|parsed| is_exposed && parsed.setting.name == name.text);
        let in_test = self.test_settings().find(|(set, _)| is_exposed && set.text == name.text);
        // A default that is replaced need not work: its file may not be on this machine.
        if setting.is_some() || in_test.is_some() {
            self.reporter.retract(default.span);
        }
        let like = default_value.as_ref().ok();
        let (value, span) = match (setting, in_test) {
            (Some(setting), _) => (self.setting_value(context, setting, like)?, setting.span),
            (None, Some((_, expression))) => {
                (self.test_value(self.frames[main].context, expression, like)?, expression.span)
            }
            (None, None) => (default_value.clone()?, default.span),
        };
        if let Some(default) = like.filter(|default| !is_same_kind(default, &value)) {
            let message = format!(
                "`{}` is {}, like {default}, but this is {}",
                name.text,
                default.describe(),
                value.describe()
            );
            let is_bare =
                matches!(&value, Value::Quantity(given) if given.dimension() == Dimension::NUMBER);
            return Err(self.error(
                context,
                span,
                is_bare
                    .then_some("give it a unit")
                    .into_iter()
                    .fold(Fault::new(message), Fault::hint),
            ));
        }
        if value.has_signal() {
            return Err(self.error(
                context,
                span,
                Fault::new(format!("`{}` is a signal, but a param is a value", name.text)),
            ));
        }
        let mut bounds = None;
        if let Some((low, high)) = range {
            let ends = (
                self.evaluate_as(context, low, "a number")?,
                self.evaluate_as(context, high, "a number")?,
            );
            if let Err(fault) = self.check_range(&name.text, &value, ends) {
                let related = vec![(low.span.to(high.span), "the range is set".into())];
                return Err(self.report(
                    Severity::Error,
                    None,
                    Draft { related, ..Draft::error(span, fault) },
                ));
            }
            bounds = Some(ends);
        }
        self.params.push((
            name.span,
            CompiledParam {
                name: name.text.clone(),
                value: value.clone(),
                default: default_value.ok(),
                range: bounds,
            },
        ));
        Ok(value)
    }

    /// Reports settings for which the patch has no param, and evaluates the params of used files.
    pub(super) fn check_settings(&mut self) {
        let mut declared = Vec::new();
        for (frame, module) in self.modules.iter().enumerate() {
            for statement in &module.statements {
                if let Statement::Param { name, .. } = statement {
                    declared.push(name.text.as_str());
                    _ = self.value_in(frame, &name.text, name.span);
                }
            }
        }
        let outside = self.settings.iter().map(|parsed| (&parsed.setting.name, parsed.span));
        for (name, span) in
            outside.chain(self.test_settings().map(|(name, _)| (&name.text, name.span)))
        {
            if !declared.contains(&name.as_str()) {
                let listing = || match declared.is_empty() {
                    true => "it has none; declare one with `param name = default`".into(),
                    false => format!("it has {}", declared.join(", ")),
                };
                let hint = did_you_mean(name, declared.iter().copied()).unwrap_or_else(listing);
                let message = format!("{} has no param `{name}`", self.reporter.source(0).name());
                self.reporter.error(span, Fault::new(message).hint(hint));
            }
        }
    }

    fn test_settings(&self) -> impl Iterator<Item = (&'a Name, &'a Expression)> + use<'a> {
        let clauses = self.test.into_iter().flat_map(|test| &test.clauses);
        clauses.filter_map(|(_, clause)| {
            if let Clause::Set(name, value) = clause { Some((name, value)) } else { None }
        })
    }

    /// As in `--set`, a file name will do for a response.
    fn test_value(
        &mut self,
        context: Context,
        expression: &'a Expression,
        default: Option<&Value>,
    ) -> Evaluated {
        match (self.evaluate(context, expression)?, default) {
            (Value::Text(path), Some(Value::Response(_)) | None) => {
                let loaded = self.loader.audio(&path.to_path()).map(Value::Response);
                self.located(context, expression.span, loaded)
            }
            (value, _) => Ok(value),
        }
    }

    fn declares_param(&self, module: usize, wanted: &str) -> bool {
        self.modules[module].statements.iter().any(
            |statement| matches!(statement, Statement::Param { name, .. } if name.text == wanted),
        )
    }

    fn setting_value(
        &mut self,
        context: Context,
        parsed: &'a ParsedSetting<'a>,
        default: Option<&Value>,
    ) -> Evaluated {
        let ParsedSetting { setting, span, expression } = parsed;
        let kind = expression.as_ref().map(|expression| &expression.kind);
        let file_name =
            if let Some(ExpressionKind::Text(quoted)) = kind { quoted } else { &setting.value };
        let is_call = matches!(kind, Some(ExpressionKind::Call(_)));
        match (default, expression) {
            (Some(Value::Text(_)), _) => Ok(Value::Text(Text::new(file_name, &setting.folder))),
            (Some(Value::Response(_)) | None, _) if !is_call => {
                let loaded =
                    self.loader.audio(&setting.folder.join(file_name)).map(Value::Response);
                self.located(context, *span, loaded)
            }
            (_, Some(expression)) => self.evaluate(context, expression),
            (_, None) => parse_expression(span.source, self.reporter).and(Err(Reported)),
        }
    }

    fn check_range(
        &self,
        name: &str,
        value: &Value,
        (low, high): (Quantity, Quantity),
    ) -> Result<(), Fault> {
        // A range is about what the user can set, so samples count at the patch's rate here.
        let rate_hz = self.rate_or_default().into();
        let plain =
            |quantity: Quantity| Quantity::new(quantity.amount_at(rate_hz), quantity.dimension());
        let check = |given: Quantity| {
            if plain(given).compare(plain(low))?.is_lt()
                || plain(given).compare(plain(high))?.is_gt()
            {
                return Err(Fault::new(format!(
                    "`{name}` must be from {low} to {high}, not {given}"
                )));
            }
            Ok(given)
        };
        value.map(&check).map(drop)
    }
}

/// A list or a curve can stand in for one number, and the reverse, if the units agree.
fn is_same_kind(default: &Value, given: &Value) -> bool {
    let dimension = |value: &Value| match value {
        Value::Quantity(quantity) => Some(quantity.dimension()),
        Value::Curve(curve) => Some(curve.dimension()),
        _ => None,
    };
    match (default, given) {
        (Value::List(defaults), _) if !matches!(given, Value::List(_)) => {
            defaults.first().is_none_or(|first| is_same_kind(first, given))
        }
        (_, Value::List(items)) => items.iter().all(|item| match default {
            Value::List(defaults) => {
                defaults.is_empty()
                    || defaults.iter().take(16).any(|default| is_same_kind(default, item))
            }
            _ => is_same_kind(default, item),
        }),
        _ => match dimension(default) {
            Some(wanted) => dimension(given) == Some(wanted),
            None => std::mem::discriminant(default) == std::mem::discriminant(given),
        },
    }
}
