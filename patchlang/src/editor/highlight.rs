//! Syntax highlighting, for an editor that has no TextMate engine.

use std::ops::Range;

use crate::syntax::keywords::{CLAUSES, RESERVED, STATEMENTS};
use crate::syntax::lexer::{TokenKind, starts_line, tokenize};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Highlight {
    Comment,
    String,
    Number,
    Keyword,
    Call,
    Name,
    Operator,
}

/// Each token of `text`, which need not parse.
pub fn highlight(text: &str) -> impl Iterator<Item = (Range<usize>, Highlight)> {
    tokenize(text).map(|token| {
        let (word, after) =
            (&text[token.bytes.clone()], text[token.bytes.end..].trim_start_matches(' '));
        let is_digit = |next: char| next.is_ascii_digit();
        let opens_statement = || {
            (starts_line(text, token.bytes.start)
                || text[..token.bytes.start].trim_end().ends_with(['{', ';']))
                && STATEMENTS.iter().chain(&CLAUSES).any(|keyword| *keyword == word)
                && !after.starts_with(['=', ':'])
        };
        let kind = match token.kind {
            TokenKind::Comment => Highlight::Comment,
            TokenKind::String | TokenKind::UnclosedString => Highlight::String,
            TokenKind::Word if word.starts_with(is_digit) => Highlight::Number,
            TokenKind::Word if RESERVED.contains(&word) || opens_statement() => Highlight::Keyword,
            TokenKind::Word if after.starts_with('(') => Highlight::Call,
            TokenKind::Word => Highlight::Name,
            TokenKind::Punct('.')
                if after.starts_with(is_digit) && !text[..token.bytes.start].ends_with('.') =>
            {
                Highlight::Number
            }
            TokenKind::Punct(_) => Highlight::Operator,
        };
        (token.bytes, kind)
    })
}
