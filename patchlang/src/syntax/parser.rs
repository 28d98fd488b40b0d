//! The generated parser, and the helpers that turn its tokens into the tree's leaves.

use pest::iterators::{Pair, Pairs};
use velour_core::Fault;

use super::ast::{Expression, ExpressionKind, Name, Path};
use super::repaired_text::RepairedText;
use crate::diagnostic::{Reported, Reporter, Span};

#[derive(pest_derive::Parser)]
#[grammar = "syntax/grammar.pest"]
pub(super) struct Grammar;

/// Builds the tree of one statement, which the parser was given from `offset` on.
pub(super) struct TreeBuilder<'a> {
    pub text: &'a str,
    pub source: usize,
    pub offset: usize,
    pub reporter: &'a mut Reporter,
    pub input: ParserInput<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum ParserInput<'a> {
    Original,
    /// For an editor: the parser has read this, and an error leaves a hole in the tree.
    Repaired(&'a RepairedText),
}

/// A rule's children without its punctuation.
pub(super) struct Children<'i>(Pairs<'i, Rule>);

impl<'i> Children<'i> {
    pub fn of(pair: Pair<'i, Rule>) -> Self {
        Self(pair.into_inner())
    }

    /// A child that the grammar always gives.
    pub fn required(&mut self) -> Pair<'i, Rule> {
        self.next().expect("the grammar gives this child")
    }
}

impl<'i> Iterator for Children<'i> {
    type Item = Pair<'i, Rule>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.find(|pair| spelling(pair.as_rule()).is_none())
    }
}

/// How a keyword or a mark is written.
pub(super) fn spelling(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::kw_input => "input",
        Rule::kw_output => "output",
        Rule::kw_let => "let",
        Rule::kw_param => "param",
        Rule::kw_block => "block",
        Rule::kw_use => "use",
        Rule::kw_rate => "rate",
        Rule::kw_require => "require",
        Rule::kw_return => "return",
        Rule::kw_test => "test",
        Rule::kw_preset => "preset",
        Rule::kw_set => "set",
        Rule::kw_automate => "automate",
        Rule::kw_length => "length",
        Rule::kw_expect => "expect",
        Rule::kw_golden => "golden",
        Rule::kw_within => "within",
        Rule::percent => "%",
        Rule::kw_as => "as",
        Rule::kw_for => "for",
        Rule::kw_in => "in",
        Rule::kw_if => "if",
        Rule::kw_else => "else",
        Rule::equals => "=",
        Rule::colon => ":",
        Rule::comma => ",",
        Rule::arrow => "->",
        Rule::open_round => "(",
        Rule::close_round => ")",
        Rule::open_square => "[",
        Rule::close_square => "]",
        Rule::open_brace => "{",
        Rule::close_brace => "}",
        _ => return None,
    })
}

impl TreeBuilder<'_> {
    /// From the first token to the last. pest's own span can take in the white space and comments
    /// that it skipped while it looked for an optional ending.
    pub fn span(&self, pair: &Pair<'_, Rule>) -> Span {
        let mut last = pair.clone();
        while let Some(inner) = last.clone().into_inner().next_back() {
            last = inner;
        }
        let typed = |offset: usize| match self.input {
            ParserInput::Repaired(repaired) => repaired.typed_offset(offset),
            ParserInput::Original => self.offset + offset,
        };
        let (start, end) = (typed(pair.as_span().start()), typed(last.as_span().end()));
        Span { source: self.source, start, end }
    }

    pub fn is_recovering(&self) -> bool {
        matches!(self.input, ParserInput::Repaired(_))
    }

    /// Reports an expression that cannot be built. For an editor, an empty name stands in.
    pub fn hole(&mut self, span: Span, fault: Fault) -> Result<Expression, Reported> {
        if !self.is_recovering() {
            return Err(self.error(span, fault));
        }
        let name = Name { text: String::new(), span: Span { end: span.start, ..span } };
        Ok(Expression { kind: ExpressionKind::Name(Path { alias: None, name }), span })
    }

    pub fn error(&mut self, span: Span, fault: Fault) -> Reported {
        self.reporter.error(span, fault)
    }

    pub fn name(&self, pair: &Pair<'_, Rule>) -> Name {
        let span = self.span(pair);
        Name { text: self.text[span.bytes()].into(), span }
    }

    pub fn path(&self, pair: Pair<'_, Rule>) -> Path {
        let mut names = Children::of(pair);
        let first = self.name(&names.required());
        match names.next() {
            Some(second) => Path { alias: Some(first), name: self.name(&second) },
            None => Path { alias: None, name: first },
        }
    }

    pub fn string(pair: &Pair<'_, Rule>) -> String {
        let mut characters = pair.as_str().chars();
        characters.next();
        characters.next_back();
        characters.as_str().replace("\"\"", "\"")
    }
}

pub(super) fn point(source: usize, text: &str, start: usize) -> Span {
    Span { source, start, end: start + text[start..].chars().next().map_or(0, char::len_utf8) }
}
