//! The formatter, which prints the parser's own tokens in the canonical style.

mod layout;
mod style;
mod token_writer;

use pest::Parser;
use pest::iterators::Pair;

use self::layout::Doc;
use self::token_writer::{ParseNode, TokenWriter};
use super::lexer::{TokenKind, tokenize};
use super::parser::{Grammar, Rule};

/// `text` in the canonical style, unless it does not parse.
pub(super) fn formatted(text: &str) -> Option<String> {
    let parsed = Grammar::parse(Rule::statements, text).ok()?;
    let statements: Vec<ParseNode<'_>> =
        parsed.flat_map(Pair::into_inner).filter(|pair| pair.as_rule() != Rule::EOI).collect();
    let mut lines = TokenWriter::new(text).lines(&statements, text.len(), true);
    if !lines.is_empty() {
        lines.push(Doc::LineEnd);
    }
    Some(Doc::Series(lines).laid_out())
}

/// Whether two texts have the same tree, tokens and comments.
pub(super) fn has_same_tokens(one: &str, other: &str) -> bool {
    fn tokens(text: &str) -> Option<Vec<(Rule, &str)>> {
        let nodes = Grammar::parse(Rule::statements, text).ok()?.flatten();
        let nodes = nodes.filter(|node| !matches!(node.as_rule(), Rule::comma | Rule::arrow));
        let is_spelt = |node: &ParseNode<'_>| {
            !matches!(node.as_rule(), Rule::subtract | Rule::multiply | Rule::statements)
                && node.clone().into_inner().is_empty()
        };
        Some(
            nodes
                .map(|node| (node.as_rule(), if is_spelt(&node) { node.as_str() } else { "" }))
                .collect(),
        )
    }
    fn comments(text: &str) -> impl Iterator<Item = &str> {
        let comments = tokenize(text).filter(|token| token.kind == TokenKind::Comment);
        comments.map(|token| text[token.bytes].trim_end())
    }
    tokens(one) == tokens(other) && comments(one).eq(comments(other))
}
