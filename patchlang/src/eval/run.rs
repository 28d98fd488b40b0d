//! The stages before evaluation: loading a patch's files, and resolving their names.

use super::setting::ParsedSetting;
use super::state::Evaluator;
use crate::diagnostic::Reporter;
use crate::loader::Loader;
use crate::memo::Memo;
use crate::modules::{self, ParseMode};
use crate::resolve::Names;
use crate::source::Source;
use crate::syntax::parse_expression;
use crate::target::CompileTarget;

/// Hands `evaluate` a new evaluator, unless a file is missing or does not parse. `query` is an
/// expression from outside the patch.
pub(crate) fn run<T>(
    source: Source,
    target: CompileTarget<'_>,
    loader: &mut dyn Loader,
    memo: &mut Memo,
    reporter: &mut Reporter,
    query: Option<&str>,
    evaluate: fn(Evaluator<'_>) -> Option<T>,
) -> Option<T> {
    let mut modules = modules::load(source, loader, memo, reporter, ParseMode::Strict);
    if reporter.has_errors() {
        return None;
    }
    let mut names = Names::resolve_for_test(&modules, target.registry, target.test);
    // Most patches need not pay for parsing the prelude.
    if query.is_some() || names.may_need_prelude() {
        modules = modules::with_prelude(modules, loader, memo, reporter, ParseMode::Strict);
        names = Names::resolve_for_test(&modules, target.registry, target.test);
    }
    let settings: Vec<_> =
        target.settings.iter().map(|one| ParsedSetting::new(one, reporter)).collect();
    let envelopes: Vec<_> =
        target.envelopes.iter().map(|one| ParsedSetting::of_envelope(one, reporter)).collect();
    let query = query.map(|text| {
        parse_expression(reporter.add_source(Source::unfiled("expression".into(), text)), reporter)
    });
    let query = query.transpose().ok()?;
    let evaluator = Evaluator::new(names, target, loader, memo, reporter);
    evaluate(Evaluator {
        settings: &settings,
        envelopes: &envelopes,
        query: query.as_ref(),
        ..evaluator
    })
}
