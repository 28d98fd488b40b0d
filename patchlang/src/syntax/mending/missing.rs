//! Guesses where a bracket that is never closed was meant to end.

use std::ops::Range;

use super::closing::{ends_expression, indentation};
use crate::syntax::pieces::{
    PieceKind, closing_bracket, is_letter, line_start, opens_line, pieces,
};

/// The bytes to replace and their replacement, for the bracket at `opening`.
pub(crate) fn missing_bracket(text: &str, opening: usize) -> Option<(Range<usize>, String)> {
    let (mark, head) = (text[opening..].chars().next()?, &text[line_start(text, opening)..opening]);
    let has_body = ["block ", "test "].iter().any(|word| head.trim_start().starts_with(word));
    let is_stage =
        head.trim_end_matches(|next| is_letter(next) || next == '.').trim_end().ends_with("->");
    let is_body = mark == '{' && (has_body || head.starts_with(')'));
    let (closing, margin) = (closing_bracket(mark), indentation(text, opening));
    let (mut depth, mut end) = (0, opening + 1);
    for piece in pieces(&text[opening + 1..]).filter(|piece| piece.kind != PieceKind::Comment) {
        let bytes = opening + 1 + piece.bytes.start..opening + 1 + piece.bytes.end;
        let is_outside = match is_body {
            true => opens_line(text, bytes.start) && indentation(text, bytes.start) <= margin,
            false => ends_expression(text, bytes.start) || piece.kind == PieceKind::Mark(';'),
        };
        let is_past = depth == 0
            && mark == '('
            && match piece.kind {
                PieceKind::Mark('{') => has_body && !text[..end].ends_with(['=', ':']),
                _ => is_stage && text[bytes.start..].starts_with("->"),
            };
        match piece.kind {
            // The bracket that is missing is then an inner one.
            PieceKind::Mark('}') if is_body && is_outside => return None,
            _ if is_outside || is_past => break,
            PieceKind::Mark('(' | '[' | '{') => depth += 1,
            PieceKind::Mark(')' | ']' | '}') if depth > 0 => depth -= 1,
            PieceKind::Mark(other @ (')' | ']' | '}')) if is_open(&text[..opening], other) => break,
            PieceKind::Mark(')' | ']' | '}') => return Some((bytes, closing.into())),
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
        PieceKind::Mark(mark @ ('(' | '[' | '{')) => i64::from(closing_bracket(mark) == closing),
        kind => -i64::from(kind == PieceKind::Mark(closing)),
    };
    pieces(text).map(|piece| change(piece.kind)).sum::<i64>() > 0
}
