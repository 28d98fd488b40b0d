//! Guesses where a bracket that is never closed was meant to end.

use std::ops::Range;

use super::closing::{ends_expression, indentation};
use crate::syntax::lexer::{
    TokenKind, closing_bracket, is_name_char, line_start, starts_line, tokenize,
};

/// The bytes to replace and their replacement, for the bracket at `opening`.
pub(crate) fn missing_bracket(text: &str, opening: usize) -> Option<(Range<usize>, String)> {
    let (mark, head) = (text[opening..].chars().next()?, &text[line_start(text, opening)..opening]);
    let has_body =
        ["block ", "preset ", "test "].iter().any(|word| head.trim_start().starts_with(word));
    let is_stage =
        head.trim_end_matches(|next| is_name_char(next) || next == '.').trim_end().ends_with("->");
    let is_body = mark == '{' && (has_body || head.starts_with(')'));
    let (closing, margin) = (closing_bracket(mark), indentation(text, opening));
    let (mut depth, mut end) = (0, opening + 1);
    for token in tokenize(&text[opening + 1..]).filter(|token| token.kind != TokenKind::Comment) {
        let bytes = opening + 1 + token.bytes.start..opening + 1 + token.bytes.end;
        let is_outside = match is_body {
            true => starts_line(text, bytes.start) && indentation(text, bytes.start) <= margin,
            false => ends_expression(text, bytes.start) || token.kind == TokenKind::Punct(';'),
        };
        let is_past = depth == 0
            && mark == '('
            && match token.kind {
                TokenKind::Punct('{') => has_body && !text[..end].ends_with(['=', ':']),
                _ => is_stage && text[bytes.start..].starts_with("->"),
            };
        match token.kind {
            // The bracket that is missing is then an inner one.
            TokenKind::Punct('}') if is_body && is_outside => return None,
            _ if is_outside || is_past => break,
            TokenKind::Punct('(' | '[' | '{') => depth += 1,
            TokenKind::Punct(')' | ']' | '}') if depth > 0 => depth -= 1,
            TokenKind::Punct(other @ (')' | ']' | '}')) if is_open(&text[..opening], other) => {
                break;
            }
            TokenKind::Punct(')' | ']' | '}') => return Some((bytes, closing.into())),
            _ => {}
        }
        end = bytes.end;
    }
    if is_body && text[opening..end].contains('\n') {
        let line_end = text[end..].find('\n').map_or(text.len(), |length| end + length);
        return Some((line_end..line_end, format!("\n{}}}", &head[..margin])));
    }
    Some((end..end, closing.into()))
}

fn is_open(text: &str, closing: char) -> bool {
    let change = |kind| match kind {
        TokenKind::Punct(mark @ ('(' | '[' | '{')) => i64::from(closing_bracket(mark) == closing),
        kind => -i64::from(kind == TokenKind::Punct(closing)),
    };
    tokenize(text).map(|token| change(token.kind)).sum::<i64>() > 0
}
