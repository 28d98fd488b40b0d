//! Checks brackets and quotes before parsing. That points at the bracket that was left open, where
//! the parser would only see a surprise lines later, and it bounds the parser's recursion.

use velour_core::Fault;

use super::tokens::point;
use crate::diagnostic::{Draft, Reported, Reporter};

const DEEPEST_BRACKETS: usize = 100;
const CURLY_QUOTES: [char; 3] = ['\u{201c}', '\u{201d}', '\u{201e}'];

pub(super) fn check(text: &str, source: usize, reporter: &mut Reporter) -> Result<(), Reported> {
    let at = |offset: usize| point(source, text, offset);
    let mut open: Vec<(usize, char)> = Vec::new();
    let mut characters = text.char_indices();
    while let Some((offset, character)) = characters.next() {
        match character {
            '#' => _ = characters.find(|&(_, next)| next == '\n'),
            quote if quote == '"' || CURLY_QUOTES.contains(&quote) => {
                let closes =
                    |next: char| next == '"' || (quote != '"' && CURLY_QUOTES.contains(&next));
                if characters
                    .find(|&(_, next)| next == '\n' || closes(next))
                    .is_none_or(|(_, end)| end == '\n')
                {
                    let fault = Fault::new("this string is never closed")
                        .hint("end it with `\"` on the same line");
                    return Err(reporter.error(at(offset), fault));
                }
            }
            '(' | '[' | '{' if open.len() == DEEPEST_BRACKETS => {
                return Err(reporter.error(
                    at(offset),
                    Fault::new(format!("brackets nest at most {DEEPEST_BRACKETS} deep")),
                ));
            }
            '(' | '[' | '{' => open.push((offset, character)),
            ')' | ']' | '}' => match open.pop() {
                Some((_, opening)) if partner(opening) == character => {}
                Some((start, opening)) => {
                    let related = vec![(at(offset), format!("this `{character}` comes first"))];
                    return Err(reporter
                        .report(Draft { related, ..Draft::error(at(start), unclosed(opening)) }));
                }
                None => {
                    return Err(reporter.error(
                        at(offset),
                        Fault::new(format!("this `{character}` closes nothing")),
                    ));
                }
            },
            _ => {}
        }
    }
    open.last()
        .map_or(Ok(()), |&(start, opening)| Err(reporter.error(at(start), unclosed(opening))))
}

fn partner(opening: char) -> char {
    match opening {
        '(' => ')',
        '[' => ']',
        _ => '}',
    }
}

fn unclosed(opening: char) -> Fault {
    Fault::new(format!("this `{opening}` is never closed"))
        .hint(format!("add a `{}`", partner(opening)))
}
