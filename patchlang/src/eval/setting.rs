//! Parses the values that params are given from outside, as with `--set`.

use crate::diagnostic::{Reporter, Span};
use crate::literal::literal;
use crate::setting_value::SettingValue;
use crate::source::Source;
use crate::syntax::ast::Expression;
use crate::syntax::parse_expression;
use crate::target::Setting;

/// A setting as a source of its own, so that its errors can be shown.
pub(super) struct ParsedSetting<'s> {
    pub(super) setting: &'s Setting,
    pub(super) span: Span,
    /// `None` if it is typed, or is not an expression, which a file name need not be.
    pub(super) expression: Option<Expression>,
}

impl<'s> ParsedSetting<'s> {
    pub fn new(setting: &'s Setting, reporter: &mut Reporter) -> Self {
        Self::in_source(
            setting,
            source_of(setting, setting.value.text().unwrap_or_default()),
            reporter,
        )
    }

    pub fn of_envelope(setting: &'s Setting, reporter: &mut Reporter) -> Self {
        let (name, text) = (format!("--automate {}", setting.name), setting.value.text());
        let source = Source::unfiled(name, text.unwrap_or_default()).in_folder(&setting.folder);
        Self::in_source(setting, source, reporter)
    }

    fn in_source(setting: &'s Setting, source: Source, reporter: &mut Reporter) -> Self {
        let span = add_whole(source, reporter);
        let expression =
            setting.value.text().and_then(|_| parse_expression(span.source, reporter).ok());
        reporter.retract(span);
        Self { setting, span, expression }
    }

    /// Where to show an error. A typed value is written out only now.
    pub fn error_span(&self, reporter: &mut Reporter) -> Span {
        let SettingValue::Typed(value) = &self.setting.value else { return self.span };
        let text = literal(value).unwrap_or_else(|| value.to_string());
        add_whole(source_of(self.setting, &text), reporter)
    }
}

fn source_of(setting: &Setting, text: &str) -> Source {
    let mut source = Source::unfiled(setting.source_name(), text).in_folder(&setting.folder);
    source.set_param = Some(setting.name.clone());
    source
}

fn add_whole(source: Source, reporter: &mut Reporter) -> Span {
    let end = source.text().len();
    Span { source: reporter.add_source(source), start: 0, end }
}
