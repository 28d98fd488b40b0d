//! Hands out a text's tokens and comments in their order, so that no comment can be passed over.

use std::collections::VecDeque;
use std::ops::Range;

use pest::iterators::Pair;

use super::layout::Doc;
use crate::syntax::lexer::{TokenKind, is_blank, starts_line, tokenize};
use crate::syntax::parser::Rule;

pub(super) type ParseNode<'a> = Pair<'a, Rule>;

pub(super) struct TokenWriter<'a> {
    text: &'a str,
    comments: VecDeque<Range<usize>>,
}

impl<'a> TokenWriter<'a> {
    pub fn new(text: &'a str) -> Self {
        let comments = tokenize(text).filter(|token| token.kind == TokenKind::Comment);
        Self { text, comments: comments.map(|token| token.bytes).collect() }
    }

    /// A token in its plain spelling. A comment that is still before it ends the line there.
    pub fn token(&mut self, node: &ParseNode<'_>) -> Doc {
        let spelling = match node.as_rule() {
            Rule::arrow => "->",
            Rule::subtract => "-",
            Rule::multiply => "*",
            _ => node.as_str(),
        };
        match self.comments_before(start(node)) {
            none if none.is_empty() => Doc::text(spelling),
            mut comments => {
                comments.extend([Doc::LineEnd, Doc::text(spelling)]);
                Doc::Indented(comments)
            }
        }
    }

    /// `space`, or else the comments before `next` and a line end.
    pub fn gap(&mut self, next: &ParseNode<'_>, space: Doc) -> Doc {
        match self.comments_before(start(next)) {
            none if none.is_empty() => space,
            mut comments => {
                comments.push(Doc::LineEnd);
                Doc::Series(comments)
            }
        }
    }

    pub fn has_comment_before(&self, offset: usize) -> bool {
        self.comments.front().is_some_and(|next| next.start < offset)
    }

    /// `gap` has no token in it.
    pub fn has_comment_in(&self, gap: Range<usize>) -> bool {
        self.text[gap].contains('#')
    }

    /// The comments before `offset`. A line end must follow them.
    pub fn comments_before(&mut self, offset: usize) -> Vec<Doc> {
        let mut docs: Vec<Doc> = self.trailing_comment_before(offset).into_iter().collect();
        while let Some((_, comment)) = self.comment_before(offset) {
            docs.extend([Doc::LineEnd, comment]);
        }
        docs
    }

    /// The next comment, if it is before `offset` and follows code on its line.
    pub fn trailing_comment_before(&mut self, offset: usize) -> Option<Doc> {
        let is_remark =
            |next: &mut Range<usize>| next.start < offset && !starts_line(self.text, next.start);
        self.comments.pop_front_if(is_remark).map(|bytes| Doc::TrailingComment(self.words(bytes)))
    }

    /// The next comment and its start, if that is before `offset`.
    pub fn comment_before(&mut self, offset: usize) -> Option<(usize, Doc)> {
        let bytes = self.comments.pop_front_if(|next| next.start < offset)?;
        Some((bytes.start, Doc::Text(self.words(bytes))))
    }

    /// The comment on the line of `offset`, if it comes before `end`.
    pub fn trailing_comment_on_line(&mut self, offset: usize, end: usize) -> Option<Doc> {
        let line = self.text[offset..end].find('\n')?;
        self.trailing_comment_before(offset + line)
    }

    pub fn follows_blank_line(&self, offset: usize) -> bool {
        let before = &self.text[..offset];
        let code = before.trim_end_matches(|blank| is_blank(blank) || blank == ';');
        before[code.len()..].matches('\n').count() > 1
    }

    fn words(&self, comment: Range<usize>) -> String {
        self.text[comment].trim_end().into()
    }
}

pub(super) fn start(node: &ParseNode<'_>) -> usize {
    node.as_span().start()
}

/// The end of its last token. A node's own span can take in what follows that.
pub(super) fn end(node: &ParseNode<'_>) -> usize {
    let last =
        std::iter::successors(Some(node.clone()), |node| node.clone().into_inner().next_back());
    last.last().map_or(0, |leaf| leaf.as_span().end())
}

pub(super) fn children<'a>(node: &ParseNode<'a>) -> Vec<ParseNode<'a>> {
    node.clone().into_inner().collect()
}
