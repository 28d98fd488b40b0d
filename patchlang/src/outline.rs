//! Lists a file's tests without evaluating it.

use std::ops::Range;

use crate::diagnostic::{Diagnostic, Reporter};
use crate::source::Source;
use crate::syntax;
use crate::syntax::ast::{self, Clause, TestBlock};

/// What can be said of a test without compiling its patch.
#[derive(Clone, Debug)]
pub struct TestOutline {
    pub name: String,
    /// Where it is in the source's text.
    pub bytes: Range<usize>,
    pub has_golden: bool,
}

/// The tests of `source` in order, or else its syntax errors.
pub fn outline_tests(source: Source) -> Result<Vec<TestOutline>, Vec<Diagnostic>> {
    let mut reporter = Reporter::default();
    let index = reporter.add_source(source);
    let statements = syntax::parse_file(index, &mut reporter);
    let outline = |test: &TestBlock| TestOutline {
        name: test.name.clone(),
        bytes: test.span.start..test.span.end,
        has_golden: test.clauses.iter().any(|(_, clause)| matches!(clause, Clause::Golden { .. })),
    };
    if reporter.has_errors() {
        Err(reporter.finish())
    } else {
        Ok(ast::tests(&statements).map(outline).collect())
    }
}
