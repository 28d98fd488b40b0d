//! Settings, parsed.

use crate::diagnostic::{Reporter, Span};
use crate::source::Source;
use crate::syntax::ast::Expression;
use crate::syntax::parse_expression;
use crate::target::Setting;

/// A setting as a source of its own, so that its mistakes can be shown.
pub(super) struct ParsedSetting<'s> {
    pub(super) setting: &'s Setting,
    pub(super) span: Span,
    /// `None` if it is not an expression, which a file name need not be.
    pub(super) expression: Option<Expression>,
}

impl<'s> ParsedSetting<'s> {
    /// Diagnostics give `name` as its file.
    pub fn new(setting: &'s Setting, name: String, reporter: &mut Reporter) -> Self {
        let source = Source::unfiled(name, &setting.value).in_folder(&setting.folder);
        let source = reporter.add_source(source);
        let span = Span { source, start: 0, end: reporter.source(source).text().len() };
        let expression = parse_expression(source, reporter).ok();
        reporter.retract(span);
        Self { setting, span, expression }
    }
}
