//! Cuts a text into statements by how its lines begin, and closes what each leaves open.

use crate::syntax::brackets::MAX_BRACKET_DEPTH;
use crate::syntax::keywords::{CLAUSES, RESERVED, STATEMENTS};
use crate::syntax::lexer::{Token, TokenKind, closing_bracket, line_start, starts_line, tokenize};
use crate::syntax::repaired_text::RepairedText;

#[derive(Clone, Copy, PartialEq)]
enum Open {
    Bracket(char),
    /// The parameters of a block, where `name =` begins no statement.
    Parameters,
    /// The statements of a block, a preset or a test, with the indentation of the line that opens them.
    Body {
        margin: usize,
        is_indented: bool,
    },
}

impl Open {
    fn closing(self) -> char {
        match self {
            Self::Bracket(opening) => closing_bracket(opening),
            Self::Parameters => ')',
            Self::Body { .. } => '}',
        }
    }

    fn is_body(self) -> bool {
        matches!(self, Self::Body { .. })
    }
}

/// The statement that `text[from..]` begins with, with its brackets and strings closed, and where
/// the next one begins.
pub(super) fn closed_statement(text: &str, from: usize) -> (RepairedText, usize) {
    let rest = &text[from..];
    let mut closer =
        Closer { repaired: RepairedText::starting_at(from), open: Vec::new(), head: "" };
    let (mut copied, mut end) = (0, rest.len());
    for token in tokenize(rest).filter(|token| token.kind != TokenKind::Comment) {
        let (start, is_first) = (token.bytes.start, copied == 0);
        closer.repaired.text += &rest[copied..start];
        copied = start;
        let margin = || from + start - line_start(text, from + start);
        let is_statement = !is_first
            && starts_line(rest, start)
            && begins_statement(&rest[start..], closer.open.last(), margin());
        if is_statement {
            closer.end_statement(&rest[token.bytes.clone()], margin());
        }
        if (is_statement || (!is_first && token.kind == TokenKind::Punct(';')))
            && closer.open.is_empty()
        {
            end = start;
            break;
        }
        closer.take(&rest[token.bytes.clone()], &token, || indentation(text, from + start));
        copied = token.bytes.end;
    }
    closer.repaired.text += &rest[copied..end];
    closer.close_down_to(0);
    closer.repaired.append(";");
    (closer.repaired, from + end)
}

struct Closer<'a> {
    repaired: RepairedText,
    open: Vec<Open>,
    /// The first word of the innermost statement.
    head: &'a str,
}

impl<'a> Closer<'a> {
    fn take(&mut self, written: &'a str, token: &Token, margin: impl Fn() -> usize) {
        let body = self.open.iter().rposition(|open| open.is_body());
        let is_outermost = self.open.last().is_none_or(|open| open.is_body());
        let mut is_stray = false;
        match token.kind {
            TokenKind::Word if self.head.is_empty() => self.head = written,
            TokenKind::Punct('=') if is_outermost => self.head = "=",
            TokenKind::Punct(';') if is_outermost => self.head = "",
            TokenKind::Punct('(' | '[' | '{') if self.open.len() == MAX_BRACKET_DEPTH => {
                is_stray = true
            }
            TokenKind::Punct('(') if is_outermost && self.head == "block" => {
                self.open.push(Open::Parameters);
            }
            TokenKind::Punct('{')
                if matches!(self.head, "block" | "preset" | "test")
                    && (is_outermost || self.is_bare_brace_in_parameters()) =>
            {
                self.close_down_to(body.map_or(0, |body| body + 1));
                self.open.push(Open::Body { margin: margin(), is_indented: false });
                self.head = "";
            }
            TokenKind::Punct(opening @ ('(' | '[' | '{')) => self.open.push(Open::Bracket(opening)),
            TokenKind::Punct(closing @ (')' | ']' | '}')) => {
                let found = self.open.iter().rposition(|open| open.closing() == closing);
                match found.filter(|&found| found >= body.unwrap_or(0)) {
                    Some(found) => {
                        self.close_down_to(found + 1);
                        if self.open.pop().is_some_and(Open::is_body) {
                            self.head = "";
                        }
                    }
                    None => is_stray = true,
                }
            }
            _ => {}
        }
        self.repaired.text += if is_stray { " " } else { written };
        if token.kind == TokenKind::UnclosedString {
            self.repaired.append("\"");
        }
    }

    /// Whether a `{` here opens the body of a block whose `)` is missing, and not a default's curve.
    fn is_bare_brace_in_parameters(&self) -> bool {
        self.open.last() == Some(&Open::Parameters)
            && !self.repaired.text.trim_end().ends_with(['=', ':'])
    }

    /// Closes all that a statement cannot be inside of which begins with `word`, `margin` bytes in.
    fn end_statement(&mut self, word: &str, margin: usize) {
        while let Some(open) = self.open.last_mut() {
            if let Open::Body { margin: own, is_indented } = open {
                let is_outer = matches!(word, "output" | "param" | "use" | "preset" | "test");
                if margin > *own || !(*is_indented || is_outer) {
                    *is_indented |= margin > *own;
                    self.repaired.append(";");
                    break;
                }
            }
            self.close_down_to(self.open.len() - 1);
        }
        self.head = "";
    }

    fn close_down_to(&mut self, depth: usize) {
        let closings: String = self.open.drain(depth..).rev().map(Open::closing).collect();
        if !closings.is_empty() {
            self.repaired.append(&closings);
        }
    }
}

pub(super) fn indentation(text: &str, offset: usize) -> usize {
    let line = &text[line_start(text, offset)..offset];
    line.len() - line.trim_start().len()
}

/// Whether `text[offset..]` is a line that no expression goes on into.
pub(super) fn ends_expression(text: &str, offset: usize) -> bool {
    let margin = offset - line_start(text, offset);
    starts_line(text, offset)
        && begins_statement(&text[offset..], Some(&Open::Bracket('(')), margin)
}

/// Whether a line is a statement's first, and does not go on with an expression.
fn begins_statement(rest: &str, inside: Option<&Open>, margin: usize) -> bool {
    let line = rest.lines().next().unwrap_or_default();
    let mut found = tokenize(line).map(|token| (token.kind, &line[token.bytes]));
    let Some((TokenKind::Word, word)) = found.next() else { return false };
    let is_keyword = STATEMENTS.contains(&word) || CLAUSES.contains(&word);
    match (found.next(), found.next()) {
        _ if matches!(word, "let" | "return") => true,
        (Some((_, "=")), Some((_, "="))) => false,
        (Some((_, "=")), _) => inside != Some(&Open::Parameters) || margin == 0,
        (Some((TokenKind::Word, next)), _) => is_keyword && !RESERVED.contains(&next),
        (Some((TokenKind::String | TokenKind::UnclosedString, _)), _) => is_keyword,
        _ => false,
    }
}
