//! A tolerant lexer, which tells code from comments and strings in text that need not parse.

use std::ops::Range;

const CURLY_QUOTES: [char; 3] = ['\u{201c}', '\u{201d}', '\u{201e}'];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TokenKind {
    Comment,
    /// A doubled quote makes two of these.
    String,
    UnclosedString,
    /// A run of letters and digits.
    Word,
    Punct(char),
}

#[derive(Clone, Debug)]
pub(crate) struct Token {
    pub kind: TokenKind,
    pub bytes: Range<usize>,
}

/// All of `text` but its white space.
pub(crate) fn tokenize(text: &str) -> impl Iterator<Item = Token> {
    let mut offset = 0;
    std::iter::from_fn(move || {
        let rest = text[offset..].trim_start_matches(is_blank);
        let first = rest.chars().next()?;
        let (start, after) = (text.len() - rest.len(), &rest[first.len_utf8()..]);
        let until = |ends: &dyn Fn(char) -> bool| after.find(ends).unwrap_or(after.len());
        let (kind, more) = match first {
            '#' => (TokenKind::Comment, until(&|next| next == '\n')),
            quote if is_quote(quote) => {
                let closes = |next| next == '"' || (quote != '"' && is_quote(next));
                let end = until(&|next| next == '\n' || closes(next));
                match after[end..].chars().next().filter(|&next| closes(next)) {
                    Some(closing) => (TokenKind::String, end + closing.len_utf8()),
                    None => (TokenKind::UnclosedString, end),
                }
            }
            letter if is_name_char(letter) => (TokenKind::Word, until(&|next| !is_name_char(next))),
            mark => (TokenKind::Punct(mark), 0),
        };
        offset = start + first.len_utf8() + more;
        Some(Token { kind, bytes: start..offset })
    })
}

pub(crate) fn is_blank(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{200b}' | '\u{feff}')
}

/// Whether it can be part of a name.
pub(crate) fn is_name_char(character: char) -> bool {
    pest::unicode::XID_CONTINUE(character)
}

fn is_quote(character: char) -> bool {
    character == '"' || CURLY_QUOTES.contains(&character)
}

pub(crate) fn closing_bracket(opening: char) -> char {
    match opening {
        '(' => ')',
        '[' => ']',
        _ => '}',
    }
}

/// Where the line begins that `offset` is in.
pub(crate) fn line_start(text: &str, offset: usize) -> usize {
    text[..offset].rfind('\n').map_or(0, |newline| newline + 1)
}

/// Whether only white space comes before `offset` on its line.
pub(crate) fn starts_line(text: &str, offset: usize) -> bool {
    let before = text[..offset].trim_end_matches(|blank| blank != '\n' && is_blank(blank));
    before.is_empty() || before.ends_with('\n')
}
