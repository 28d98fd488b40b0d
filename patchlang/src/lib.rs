//! The patch language: from text to a typed graph, with diagnostics that point into the text.
//!
//! This crate is handed a registry and a [`Loader`], and names no node but in its table of
//! retired names.

mod compiled;
mod diagnostic;
mod doc_entry;
pub mod editor;
mod eval;
mod literal;
mod loader;
mod memo;
mod modules;
mod outline;
mod plain_value;
mod render;
mod resolve;
mod retired;
mod setting_value;
mod sites;
mod source;
mod suggest;
mod syntax;
mod target;
pub mod testing;

pub use compiled::{Automated, Choice, CompiledParam, CompiledPatch};
pub use diagnostic::{Diagnostic, Location};
pub use doc_entry::{ArgumentNote, DocEntry};
pub use eval::{Declarations, ExpressionValue, check_beat};
pub use literal::{in_full, literal, literal_with};
pub use loader::Loader;
pub use memo::Memo;
pub use modules::normalised;
pub use outline::{PresetOutline, TestOutline, outline_presets, outline_tests};
pub use plain_value::PlainValue;
pub use render::Style;
pub use resolve::CONSTANTS;
pub use setting_value::SettingValue;
pub use sites::NodeSites;
pub use source::{MAX_SOURCE_BYTES, Source, printable};
pub use suggest::{suggesting, suggesting_callee};
pub use syntax::{LiteralSpan, LiteralSpans, format, parse_quantity, quoted, replaced};
pub use target::{BEAT, CompileTarget, DEFAULT_BEAT, ParamId, Setting};
pub use velour_core::compile::Severity;

/// The result of compiling: a patch unless a diagnostic is an error.
#[derive(Debug)]
pub struct Compilation {
    pub patch: Option<CompiledPatch>,
    /// Errors first, then in the order of the text.
    pub diagnostics: Vec<Diagnostic>,
}

/// Parses, evaluates and compiles `source`.
pub fn compile(
    source: Source,
    target: CompileTarget<'_>,
    loader: &mut dyn Loader,
    memo: &mut Memo,
) -> Compilation {
    let mut reporter = diagnostic::Reporter::default();
    let patch = eval::run(source, target, loader, memo, &mut reporter, None, eval::evaluate);
    Compilation { patch: patch.filter(|_| !reporter.has_errors()), diagnostics: reporter.finish() }
}

/// The value of `expression` as if it were written at the top of `source`, and the diagnostics. Of
/// the patch, only its ports, params and requirements are evaluated besides.
pub fn value_of(
    expression: &str,
    source: Source,
    target: CompileTarget<'_>,
    loader: &mut dyn Loader,
    memo: &mut Memo,
) -> (Option<ExpressionValue>, Vec<Diagnostic>) {
    let mut reporter = diagnostic::Reporter::default();
    let value =
        eval::run(source, target, loader, memo, &mut reporter, Some(expression), eval::answer);
    (value.filter(|_| !reporter.has_errors()), reporter.finish())
}

/// Reads `source` and the files that it uses, and leaves their syntax trees in `memo`.
pub fn parse(source: Source, target: CompileTarget<'_>, loader: &mut dyn Loader, memo: &mut Memo) {
    let mut reporter = diagnostic::Reporter::default();
    eval::run(source, target, loader, memo, &mut reporter, None, |_| Some(()));
}

/// What `source` declares with the target's settings, unless one has an error. No signal is
/// evaluated and no node designed.
pub fn declared_params(
    source: Source,
    target: CompileTarget<'_>,
    loader: &mut dyn Loader,
    memo: &mut Memo,
) -> Option<Declarations> {
    let mut reporter = diagnostic::Reporter::default();
    let declarations =
        eval::run(source, target, loader, memo, &mut reporter, None, eval::declarations);
    declarations.filter(|_| !reporter.has_errors())
}
