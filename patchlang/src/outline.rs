//! Lists a file's tests and presets without evaluating it.

use std::fmt;
use std::ops::Range;

use crate::diagnostic::{Diagnostic, Reporter};
use crate::source::Source;
use crate::syntax;
use crate::syntax::ast::{self, Clause, Expression, Name, PresetBlock, Statement, TestBlock};

/// What can be said of a test without compiling its patch.
#[derive(Clone, Debug)]
pub struct TestOutline {
    pub name: String,
    /// Where it is in the source's text.
    pub bytes: Range<usize>,
    pub has_golden: bool,
    /// The params that it sets or automates.
    pub params: Vec<String>,
}

/// The tests of `source` in order, or else its syntax errors.
pub fn outline_tests(source: Source) -> Result<Vec<TestOutline>, Vec<Diagnostic>> {
    let param = |(_, clause): &(_, Clause)| match clause {
        Clause::Set(name, _) | Clause::Automate(name, _) => Some(name.text.clone()),
        _ => None,
    };
    let outline = |test: &TestBlock| TestOutline {
        name: test.name.clone(),
        bytes: test.span.start..test.span.end,
        has_golden: test.clauses.iter().any(|(_, clause)| matches!(clause, Clause::Golden { .. })),
        params: test.clauses.iter().filter_map(param).collect(),
    };
    Ok(ast::tests(&parsed(source)?).map(outline).collect())
}

/// A preset as it is written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PresetOutline {
    pub name: String,
    /// Each param's name, and the expression of its value.
    pub values: Vec<(String, String)>,
}

/// The presets of `source` in order, or else its syntax errors.
pub fn outline_presets(source: &Source) -> Result<Vec<PresetOutline>, Vec<Diagnostic>> {
    let value = |(name, value): &(Name, Expression)| {
        (name.text.clone(), source.text()[value.span.bytes()].into())
    };
    let outline = |preset: &PresetBlock| PresetOutline {
        name: preset.name.clone(),
        values: preset.settings.iter().map(value).collect(),
    };
    Ok(ast::presets(&parsed(source.clone())?).map(outline).collect())
}

/// As a `preset` block.
impl fmt::Display for PresetOutline {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(formatter, "preset {} {{", syntax::quoted(&self.name))?;
        for (name, value) in &self.values {
            writeln!(formatter, "    set {name} = {value}")?;
        }
        writeln!(formatter, "}}")
    }
}

fn parsed(source: Source) -> Result<Vec<Statement>, Vec<Diagnostic>> {
    let mut reporter = Reporter::default();
    let index = reporter.add_source(source);
    let statements = syntax::parse_file(index, &mut reporter);
    if reporter.has_errors() { Err(reporter.finish()) } else { Ok(statements) }
}
