//! Params, and the values that the outside gives them.

use velour_core::Fault;
use velour_core::call::Value;
use velour_core::data::Text;
use velour_core::host_option::HostOption;
use velour_core::rate::resampling;

use super::allowed::check_beat;
use super::setting::ParsedSetting;
use super::state::{Context, Evaluated, Evaluator};
use crate::compiled::CompiledParam;
use crate::diagnostic::{RawDiagnostic, Reported, Span};
use crate::setting_value::SettingValue;
use crate::suggest::suggesting;
use crate::syntax::ast::{Clause, Expression, ExpressionKind, Name, ParamDeclaration, Statement};
use crate::syntax::parse_expression;
use crate::target::{BEAT, DEFAULT_BEAT, ParamId};

impl<'a> Evaluator<'a> {
    pub(super) fn param(
        &mut self,
        context: Context,
        declaration: &'a ParamDeclaration,
    ) -> Evaluated {
        let ParamDeclaration { name, default, allowed, help } = declaration;
        let default_value = self.evaluate(context, default);
        let main = self.modules.len() - 1;
        // A used file's param can be set too, unless the patch has one of that name.
        let is_exposed = context.frame == main || !self.declares_param(main, &name.text);
        let moved = self.target.moved.iter().find(|(param_id, _)| {
            is_exposed && matches!(param_id, ParamId::Param(moved) if *moved == name.text)
        });
        let setting =
            self.settings.iter().rfind(|parsed| is_exposed && parsed.setting.name == name.text);
        let of_preset = self.preset.into_iter().flat_map(|preset| &preset.settings);
        let in_block = (self.test_settings().chain(of_preset.map(|(name, value)| (name, value))))
            .find(|(set, _)| is_exposed && set.text == name.text);
        // A default that is replaced need not work: its file may not be on this machine.
        if setting.is_some() || in_block.is_some() {
            self.reporter.retract(default.span);
        }
        let like = default_value.as_ref().ok();
        let (range, choices) = self.allowed(context, allowed.as_deref(), like)?;
        let (value, span) = match (moved, setting, in_block) {
            (Some((_, value)), ..) => (value.clone(), name.span),
            (_, Some(setting), _) => {
                match choices
                    .iter()
                    .find(|choice| Some(&*choice.label) == setting.setting.value.text())
                {
                    Some(choice) => (choice.value.clone(), setting.span),
                    None => (self.setting_value(context, setting, like)?, setting.span),
                }
            }
            (.., Some((_, expression))) => {
                (self.block_value(self.frames[main].context, expression, like)?, expression.span)
            }
            _ => (default_value.clone()?, default.span),
        };
        // A choice among `files` has its folder, though only its name is written.
        let as_choice = |value: Value| match choices.iter().find(|choice| choice.is(&value)) {
            Some(choice) if matches!(value, Value::Text(_)) => choice.value.clone(),
            _ => value,
        };
        let (value, default_value) = (as_choice(value), default_value.map(as_choice));
        let (name_span, name, help) = (name.span, name.text.clone(), help.clone());
        let param = CompiledParam {
            name,
            value: value.clone(),
            default: default_value.ok(),
            range,
            choices,
            help,
            depends_on_params: (allowed.as_deref().into_iter().chain([default]))
                .any(|expression| self.may_depend_on_params(context.frame, expression)),
        };
        let error_span = |reporter: &mut _| match (moved, setting) {
            (None, Some(setting)) => setting.error_span(reporter),
            _ => span,
        };
        if let Err(fault) = param.check_kind(&value) {
            let span = error_span(self.reporter);
            return Err(self.error(context, span, fault));
        }
        if let Err(fault) = param.check_allowed(&value, self.rate_or_default()) {
            let span = error_span(self.reporter);
            let remark = if range.is_some() { "the range is set" } else { "the choices are set" };
            let related = allowed.iter().map(|allowed| (allowed.span, remark.into())).collect();
            return Err(
                self.report(None, RawDiagnostic { related, ..RawDiagnostic::error(span, fault) })
            );
        }
        self.params.push((name_span, param));
        Ok(value)
    }

    /// The built-in `beat`, which is needed at `span`.
    pub(super) fn beat(&mut self, span: Span) -> Evaluated {
        self.uses_beat = true;
        if let Some((_, value)) =
            self.target.moved.iter().find(|(param_id, _)| *param_id == ParamId::Beat)
        {
            return Ok(value.clone());
        }
        let in_test =
            self.test_settings().find(|(name, _)| name.text == BEAT && !self.is_param(BEAT));
        let Some((_, expression)) = in_test else { return Ok(Value::Quantity(DEFAULT_BEAT)) };
        let context = self.frames[self.modules.len() - 1].context;
        if self.pending.contains(&BEAT) {
            return Err(self.error(context, span, Fault::new("`beat` cannot depend on itself")));
        }
        self.pending.push(BEAT);
        let value = self.evaluate(context, expression);
        self.pending.pop();
        let checked = value.map(|value| check_beat(&value).map(|()| value))?;
        self.located(context, expression.span, checked)
    }

    /// Reports settings for which the patch has no param, and evaluates the params of used files.
    pub(super) fn check_settings(&mut self) {
        for (frame, name) in self.declared_params() {
            _ = self.value_in(frame, &name.text, name.span);
        }
        for parsed in self.settings {
            if !self.is_param(&parsed.setting.name) {
                let span = parsed.error_span(self.reporter);
                self.report_unknown_param(&parsed.setting.name, span);
            }
        }
        for (name, _) in self.test_settings() {
            if name.text != BEAT && !self.is_param(&name.text) {
                self.report_unknown_param(&name.text, name.span);
            }
        }
    }

    pub(super) fn is_param(&self, name: &str) -> bool {
        (0..self.modules.len()).any(|module| self.declares_param(module, name))
    }

    pub(super) fn report_unknown_param(&mut self, name: &str, span: Span) -> Reported {
        let declared: Vec<&str> =
            self.declared_params().map(|(_, name)| name.text.as_str()).collect();
        let fault = Fault::new(format!("{} has no param `{name}`", self.reporter.source(0).name()));
        let fault = match declared.is_empty() {
            _ if name == BEAT => fault.hint_about(HostOption::Tempo, "sets the built-in `beat`"),
            true => fault.hint("it has none; declare one with `param name = default`"),
            false => fault.hint(format!("it has {}", declared.join(", "))),
        };
        self.reporter.error(span, suggesting(fault, name, declared))
    }

    /// Each with its module.
    fn declared_params(&self) -> impl Iterator<Item = (usize, &'a Name)> + use<'a> {
        self.modules.iter().enumerate().flat_map(|(index, module)| {
            module.statements.iter().filter_map(move |statement| match statement {
                Statement::Param(declaration) => Some((index, &declaration.name)),
                _ => None,
            })
        })
    }

    fn test_settings(&self) -> impl Iterator<Item = (&'a Name, &'a Expression)> + use<'a> {
        let clauses = self.test.into_iter().flat_map(|test| &test.clauses);
        clauses.filter_map(|(_, clause)| {
            if let Clause::Set(name, value) = clause { Some((name, value)) } else { None }
        })
    }

    /// What a test or a preset sets. As in `--set`, a file name will do for a response.
    fn block_value(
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

    pub(super) fn declares_param(&self, module: usize, wanted: &str) -> bool {
        self.declared_params().any(|(own, name)| own == module && name.text == wanted)
    }

    fn setting_value(
        &mut self,
        context: Context,
        parsed: &'a ParsedSetting<'a>,
        default: Option<&Value>,
    ) -> Evaluated {
        let ParsedSetting { setting, span, expression } = parsed;
        let text = match &setting.value {
            SettingValue::Text(text) => text,
            SettingValue::Typed(value) => {
                let rate_hz = self.rate_or_default();
                if let Value::Response(response) = value
                    && response.rate_hz() != rate_hz
                {
                    let subject = format!("`{}`", setting.name);
                    self.loader.note(resampling(&subject, response.rate_hz(), rate_hz));
                }
                return Ok(value.clone());
            }
        };
        let kind = expression.as_ref().map(|expression| &expression.kind);
        let file_name = if let Some(ExpressionKind::Text(quoted)) = kind { quoted } else { text };
        let is_call = matches!(kind, Some(ExpressionKind::Call(_)));
        match (default, expression) {
            (Some(Value::Text(_)), _) => Ok(Value::Text(Text::new(file_name, &setting.folder))),
            (Some(Value::Response(_)) | None, _) if !is_call => {
                let loaded =
                    self.loader.audio(&setting.folder.join(file_name)).map(Value::Response);
                self.located(context, *span, loaded)
            }
            (_, Some(expression)) => {
                self.names.resolve_setting(context.frame, expression);
                self.evaluate(context, expression)
            }
            (_, None) => parse_expression(span.source, self.reporter).and(Err(Reported)),
        }
    }
}
