//! What a file holds, without evaluating it: its blocks with their comments, and its tests.

use std::ops::Range;

use crate::diagnostic::{Diagnostic, Reporter};
use crate::source::Source;
use crate::syntax;
use crate::syntax::ast::{self, Clause, Statement, TestBlock};

/// What the reference says of a block.
#[derive(Clone, Debug)]
pub struct BlockOutline {
    pub name: String,
    /// The name and arguments as they are written.
    pub signature: String,
    /// The comment lines just above it, without their `#`.
    pub help: String,
}

/// The top-level blocks of `source` that parse, in order.
pub fn outline(source: Source) -> Vec<BlockOutline> {
    let mut reporter = Reporter::default();
    let index = reporter.add_source(source);
    let statements = syntax::parse_file(index, &mut reporter);
    let text = reporter.source(index).text();
    let blocks = statements.iter().filter_map(|statement| match statement {
        Statement::Block(block) => Some(block),
        _ => None,
    });
    let outline = |block: &syntax::ast::Block| {
        let lines_above = text[..block.header.start].rsplit('\n').skip(1);
        let mut comments: Vec<&str> =
            lines_above.map_while(|line| line.trim().strip_prefix('#')).collect();
        comments.reverse();
        let words: Vec<&str> =
            text[block.header.start..block.header.end].split_whitespace().collect();
        BlockOutline {
            name: block.name.text.clone(),
            signature: words.join(" ").replace("( ", "(").replace(", )", ")"),
            help: comments
                .iter()
                .map(|line| line.strip_prefix(' ').unwrap_or(line))
                .collect::<Vec<_>>()
                .join("\n"),
        }
    };
    blocks.map(outline).collect()
}

/// What can be said of a test without compiling its patch.
#[derive(Clone, Debug)]
pub struct TestOutline {
    pub name: String,
    /// Where it is in the source's text.
    pub bytes: Range<usize>,
    pub has_golden: bool,
}

/// The tests of `source` in order, or else its mistakes of syntax.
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
