//! Error recovery: repairs an incomplete statement until the grammar accepts it, so that an editor gets
//! its tree from the compiler's own parser.
//!
//! Brackets are closed first. Then, wherever the parser stops, the repair that takes it furthest is
//! put in. What a repair supplies has no width in the typed text: in the tree, its names are empty.

mod closing;
mod missing;

use pest::Parser;
use pest::error::InputLocation;

pub(crate) use self::missing::missing_bracket;
use super::lexer::{TokenKind, is_name_char, tokenize};
use super::parser::{Grammar, Rule};
use super::repaired_text::RepairedText;

/// Each finishes some rule of the grammar. The first of those that do equally well is taken.
const REPAIRS: [&str; 24] = [
    "_",
    "_()",
    "()",
    ",",
    "=",
    "= _",
    "_ = _",
    ": _",
    "_: _",
    "{}",
    "() {}",
    "_() {}",
    "\"\" {}",
    "== _",
    "_ == _",
    "{_()}",
    "_ {_()}",
    "in _ {_()}",
    "_ in _ {_()}",
    "in _",
    "_ in _",
    "else {_}",
    "{_} else {_}",
    "_ {_} else {_}",
];
const MAX_REPAIRS: usize = 24;

/// How many more bytes may be parsed in trying repairs, which bounds the time for any text.
pub(super) struct RepairBudget(usize);

impl Default for RepairBudget {
    fn default() -> Self {
        Self(1 << 20)
    }
}

/// The statement at `from` in a form that parses, if one is found, and where the next one begins.
pub(super) fn statement(
    text: &str,
    from: usize,
    budget: &mut RepairBudget,
) -> (Option<RepairedText>, usize) {
    let (closed, next) = closing::closed_statement(text, from);
    (repair_statement(closed, budget), next)
}

fn repair_statement(mut draft: RepairedText, budget: &mut RepairBudget) -> Option<RepairedText> {
    let mut stop = stop_of(&draft);
    for _ in 0..MAX_REPAIRS {
        let Some(at) = stop else { break };
        let (mut best, mut reach) = (None, (0, 0));
        for candidate in REPAIRS.iter().map(|repair| with(&draft, at, repair)) {
            budget.0 = budget.0.checked_sub(candidate.text.len())?;
            let Some(own) = stop_of(&candidate) else { return Some(candidate) };
            // How far it gets in the text as it was, whatever the repair's own length.
            let gain = (own + draft.text.len()).saturating_sub(candidate.text.len() + at);
            if gain > reach.0 {
                (best, reach) = (Some(candidate), (gain, own));
            }
        }
        (draft, stop) = match best {
            Some(best) => (best, Some(reach.1)),
            None => {
                let token = tokenize(&draft.text[at..]).next()?;
                // Without its partner, a bracket would undo the closing.
                if matches!(token.kind, TokenKind::Punct(')' | ']' | '}' | ';')) {
                    let before = tokenize(&draft.text[..at]);
                    draft.blank(
                        before.filter(|token| token.kind != TokenKind::Comment).last()?.bytes,
                    );
                } else {
                    draft.blank(at + token.bytes.start..at + token.bytes.end);
                }
                let stop = stop_of(&draft);
                (draft, stop)
            }
        };
    }
    stop.is_none().then_some(draft)
}

fn with(draft: &RepairedText, at: usize, repair: &str) -> RepairedText {
    let space = |is_needed: bool| if is_needed { " " } else { "" };
    let (before, after) = draft.text.split_at(at);
    let mut result = draft.clone();
    let (lead, trail) =
        (space(before.ends_with(is_name_char)), space(after.starts_with(is_name_char)));
    result.insert(at, &format!("{lead}{repair}{trail}"));
    result
}

/// Where the parser stops, unless it takes the whole text.
fn stop_of(draft: &RepairedText) -> Option<usize> {
    let error = Grammar::parse(Rule::statements, &draft.text).err()?;
    let (InputLocation::Pos(position) | InputLocation::Span((position, _))) = error.location;
    Some(position)
}
