//! From text to a syntax tree.

pub(crate) mod ast;
mod brackets;
mod errors;
mod expressions;
mod format;
pub(crate) mod keywords;
pub(crate) mod lexer;
mod literal_spans;
mod parser;
mod recovery;
mod repaired_text;
mod statements;
mod test_blocks;
mod units;

pub use literal_spans::{LiteralSpan, LiteralSpans, quoted, replaced};
use pest::Parser;
use pest::iterators::Pair;
pub(crate) use recovery::missing_bracket;
use velour_core::Fault;
use velour_core::data::Quantity;

use self::ast::{Expression, ExpressionKind, Statement};
use self::parser::{ParserInput, Rule, TreeBuilder};
use crate::diagnostic::{Diagnostic, Reported, Reporter, Span};
use crate::source::Source;

/// Room for the parser's recursion through the deepest brackets that are allowed.
const STACK_BYTES: usize = 8 << 20;

/// The statements of a source that parse; the others are reported.
pub(crate) fn parse_file(source: usize, reporter: &mut Reporter) -> Vec<Statement> {
    statements_of(source, reporter.source(source).clone().text(), reporter)
}

fn statements_of(source: usize, text: &str, reporter: &mut Reporter) -> Vec<Statement> {
    let mut statements = Vec::new();
    parse_statements(source, text, reporter, |builder, pair| {
        statements.extend(builder.statement(pair).ok())
    });
    statements
}

/// The statements of a source as far as they have been typed. Nothing is reported.
pub(crate) fn parse_with_recovery(source: usize, text: &str) -> Vec<Statement> {
    let mut reporter = Reporter::default();
    let statements = statements_of(source, text, &mut reporter);
    if reporter.is_empty() {
        return statements;
    }
    let (mut statements, mut budget) = (Vec::new(), recovery::RepairBudget::default());
    let mut offset = 0;
    stacker::maybe_grow(STACK_BYTES, STACK_BYTES, || {
        while offset < text.len() {
            let (repaired, next) = recovery::statement(text, offset, &mut budget);
            if let Some(repaired) = &repaired {
                let (reporter, input) = (&mut Reporter::default(), ParserInput::Repaired(repaired));
                let mut builder = TreeBuilder { text, source, offset, reporter, input };
                let parsed = parser::Grammar::parse(Rule::statements, &repaired.text);
                let pairs = parsed.into_iter().flatten().flat_map(Pair::into_inner);
                let pairs = pairs.filter(|pair| pair.as_rule() != Rule::EOI);
                statements.extend(pairs.filter_map(|pair| builder.statement(pair).ok()));
            }
            offset = next;
        }
    });
    statements
}

/// Hands each statement that parses to `take`.
fn parse_statements(
    source: usize,
    text: &str,
    reporter: &mut Reporter,
    mut take: impl FnMut(&mut TreeBuilder<'_>, Pair<'_, Rule>),
) {
    if brackets::check(text, source, reporter).is_err() {
        return;
    }
    let mut offset = 0;
    stacker::maybe_grow(STACK_BYTES, STACK_BYTES, || {
        while offset < text.len() && !reporter.is_full() {
            let mut builder =
                TreeBuilder { text, source, offset, reporter, input: ParserInput::Original };
            match parser::Grammar::parse(Rule::next_statement, &text[offset..]) {
                Ok(pairs) => {
                    let mut found = pairs.flat_map(|pair| pair.into_inner());
                    let Some(pair) = found.find(|pair| pair.as_rule() != Rule::EOI) else { return };
                    let end = builder.span(&pair).end;
                    take(&mut builder, pair);
                    offset = match builder.end_of_statement(end) {
                        Ok(()) => end,
                        Err(Reported) => next_statement_start(text, end + 1),
                    };
                }
                Err(error) => {
                    offset = next_statement_start(text, errors::report(&error, &mut builder))
                }
            }
        }
    });
}

/// The text of `source` in the canonical style, or else its syntax errors.
pub fn format(source: &Source) -> Result<String, Vec<Diagnostic>> {
    let mut reporter = Reporter::default();
    let index = reporter.add_source(source.clone());
    let formatted = stacker::maybe_grow(4 * STACK_BYTES, 4 * STACK_BYTES, || {
        parse_file(index, &mut reporter);
        reporter.is_empty().then_some(())?;
        let text = format::formatted(source.text());
        let text = text.filter(|text| format::has_same_tokens(source.text(), text));
        if text.is_none() {
            let fault = Fault::new("the formatter would change what this file says");
            reporter
                .error(Span::default(), fault.hint("this is a fault in Velour: please report it"));
        }
        text
    });
    formatted.ok_or_else(|| reporter.finish())
}

/// A source that is one expression.
pub(crate) fn parse_expression(
    source: usize,
    reporter: &mut Reporter,
) -> Result<Expression, Reported> {
    let file = reporter.source(source).clone();
    brackets::check(file.text(), source, reporter)?;
    let mut builder = TreeBuilder {
        text: file.text(),
        source,
        offset: 0,
        reporter,
        input: ParserInput::Original,
    };
    stacker::maybe_grow(STACK_BYTES, STACK_BYTES, || {
        match parser::Grammar::parse(Rule::only_expression, file.text()) {
            Ok(pairs) => {
                builder.expression(pairs.flat_map(|pair| pair.into_inner()).next().ok_or(Reported)?)
            }
            Err(error) => {
                errors::report(&error, &mut builder);
                Err(Reported)
            }
        }
    })
}

/// A number with or without a unit, as flags take them.
pub fn parse_quantity(text: &str) -> Result<Quantity, Fault> {
    let mut reporter = Reporter::default();
    let source = reporter.add_source(Source::unfiled(String::new(), text));
    match parse_expression(source, &mut reporter).map(|expression| expression.kind) {
        Ok(ExpressionKind::Quantity(quantity)) => return Ok(quantity),
        Ok(ExpressionKind::Negate(inner))
            if let ExpressionKind::Quantity(quantity) = inner.kind =>
        {
            return Ok(quantity.negated());
        }
        _ => {}
    }
    Err(match reporter.finish().into_iter().next() {
        Some(diagnostic) => {
            diagnostic.hint.into_iter().fold(Fault::new(diagnostic.message), Fault::hint)
        }
        None => Fault::new("expected a number and its unit"),
    })
}

/// The first line from `from` on that is not indented and begins with a word.
fn next_statement_start(text: &str, from: usize) -> usize {
    let from = text.ceil_char_boundary(from);
    let line_starts = text.match_indices('\n').map(|(newline, _)| newline + 1);
    let mut candidates = line_starts.filter(|&start| start >= from);
    candidates.find(|&start| text[start..].starts_with(char::is_alphabetic)).unwrap_or(text.len())
}
