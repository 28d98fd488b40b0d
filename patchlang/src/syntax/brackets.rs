//! Checks brackets and quotes before parsing. That points at the bracket that was left open, where
//! the parser would only see a surprise lines later, and it bounds the parser's recursion.

use velour_core::Fault;
use velour_core::fault::SuggestedEdit;

use super::lexer::{TokenKind, closing_bracket, tokenize};
use super::parser::point;
use crate::diagnostic::{RawDiagnostic, Reported, Reporter};

pub(super) const MAX_BRACKET_DEPTH: usize = 100;

pub(super) fn check(text: &str, source: usize, reporter: &mut Reporter) -> Result<(), Reported> {
    let at = |offset: usize| point(source, text, offset);
    let mut open: Vec<(usize, char)> = Vec::new();
    for token in tokenize(text) {
        let offset = token.bytes.start;
        if token.kind == TokenKind::UnclosedString {
            let fault =
                Fault::new("this string is never closed").hint("end it with `\"` on the same line");
            return Err(reporter.error(at(offset), fault));
        }
        let TokenKind::Punct(character) = token.kind else { continue };
        match character {
            '(' | '[' | '{' if open.len() == MAX_BRACKET_DEPTH => {
                let fault = Fault::new(format!("brackets nest at most {MAX_BRACKET_DEPTH} deep"));
                return Err(reporter.error(at(offset), fault));
            }
            '(' | '[' | '{' => open.push((offset, character)),
            ')' | ']' | '}' => match open.pop() {
                Some((_, opening)) if closing_bracket(opening) == character => {}
                Some((start, opening)) => {
                    let related = vec![(at(offset), format!("this `{character}` comes first"))];
                    return Err(reporter.report(RawDiagnostic {
                        related,
                        ..RawDiagnostic::error(at(start), unclosed(opening))
                    }));
                }
                None => {
                    let fault = Fault::new(format!("this `{character}` closes nothing"));
                    return Err(reporter.error(at(offset), fault));
                }
            },
            _ => {}
        }
    }
    open.last()
        .map_or(Ok(()), |&(start, opening)| Err(reporter.error(at(start), unclosed(opening))))
}

fn unclosed(opening: char) -> Fault {
    let closing = closing_bracket(opening);
    Fault::new(format!("this `{opening}` is never closed"))
        .hint(format!("add a `{closing}`"))
        .edit(SuggestedEdit::Close(closing))
}
