//! Quick fixes: places a diagnostic's suggested edits in the text.

use std::ops::Range;

use velour_core::fault::SuggestedEdit;

use super::navigation::is_name;
use crate::diagnostic::Diagnostic;
use crate::syntax::lexer::{TokenKind, is_name_char, line_start, starts_line, tokenize};
use crate::syntax::missing_bracket;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    pub bytes: Range<usize>,
    pub text: String,
}

impl Edit {
    pub(super) fn insertion(offset: usize, text: &str) -> Self {
        Self { bytes: offset..offset, text: text.into() }
    }

    /// Adds `use module` after the last `use`, or else after the comment that opens the file.
    pub(super) fn import(text: &str, module: &str) -> Self {
        let mut code = tokenize(text).filter(|token| token.kind != TokenKind::Comment).peekable();
        let first = code.peek().map_or(text.len(), |token| line_start(text, token.bytes.start));
        let is_use = |bytes: &Range<usize>| {
            let line = text[bytes.end..].lines().next().unwrap_or_default();
            text[bytes.clone()] == *"use" && starts_line(text, bytes.start) && !line.contains('=')
        };
        let last_use = code.map(|token| token.bytes).filter(is_use).last();
        match last_use.and_then(|word| Some(word.end + text[word.end..].find('\n')?)) {
            Some(line_end) => Self::insertion(line_end + 1, &format!("use {module}\n")),
            // A comment with no blank line after it may be a block's.
            None => match text[..first].find("\n\n") {
                Some(blank) => Self::insertion(blank + 2, &format!("use {module}\n\n")),
                None if text[first..].starts_with("block") => {
                    Self::insertion(0, &format!("use {module}\n\n"))
                }
                None => Self::insertion(first, &format!("use {module}\n")),
            },
        }
    }
}

/// An edit of the file that a diagnostic is in.
#[derive(Clone, Debug)]
pub struct Fix {
    pub title: String,
    pub edit: Edit,
}

impl Fix {
    fn replacing(bytes: Range<usize>, text: &str) -> Self {
        Self { title: format!("Change to `{text}`"), edit: Edit { bytes, text: text.into() } }
    }
}

/// Those of a diagnostic's edits that are exact enough to be made unseen.
pub fn fixes(diagnostic: &Diagnostic) -> Vec<Fix> {
    let (source, bytes) = diagnostic.location.in_source();
    let site = FixSite { text: source.text(), written: &source.text()[bytes.clone()], bytes };
    // In a block, a name can have the right unit in one call and the wrong one in another.
    let may_vary = !diagnostic.calls.is_empty() && !site.written.starts_with(char::is_numeric);
    let is_safe = |edit: &&SuggestedEdit| {
        use SuggestedEdit::{AddUnit, Convert, DivideBy, Invert};
        !(may_vary && matches!(edit, AddUnit(_) | Convert(_) | Invert | DivideBy(_)))
    };
    diagnostic.edits.iter().filter(is_safe).filter_map(|edit| site.fix(edit)).collect()
}

struct FixSite<'a> {
    text: &'a str,
    bytes: Range<usize>,
    written: &'a str,
}

impl FixSite<'_> {
    fn fix(&self, edit: &SuggestedEdit) -> Option<Fix> {
        let Self { text, written, .. } = *self;
        let Range { start, end } = self.bytes;
        let titled = |title: String, edit| Some(Fix { title, edit });
        let insert = |offset, words: &str| {
            titled(format!("Add `{}`", words.trim()), Edit::insertion(offset, words))
        };
        match edit {
            SuggestedEdit::Replace(bytes, new) => self.replaced(bytes.clone(), new),
            SuggestedEdit::Respell(meant) => self.respelt(meant),
            SuggestedEdit::AddUnit(unit) => self.with_unit(unit),
            SuggestedEdit::Convert(function) => self.rewritten(&format!("{function}({written})")),
            SuggestedEdit::Invert => self.rewritten(&format!("1 / {}", self.operand())),
            SuggestedEdit::DivideBy(divisor) => {
                self.rewritten(&format!("{} / {divisor}", self.operand()))
            }
            SuggestedEdit::Import(module) => {
                titled(format!("Add `use {module}`"), Edit::import(text, module))
            }
            SuggestedEdit::AddCall => insert(end, "()"),
            SuggestedEdit::AddCallToStage => {
                let stage = text[..start].rfind(['>', '→'])?;
                let mut ends =
                    tokenize(&text[stage..]).skip(1).map(|token| token.bytes.end + stage);
                let ends_path =
                    |&end: &usize| !text[..end].ends_with('.') && !text[end..].starts_with('.');
                insert(ends.find(ends_path)?, "()")
            }
            SuggestedEdit::AddLet => {
                let equals = text[..start].trim_end().strip_suffix('=')?.trim_end();
                insert(equals.trim_end_matches(is_name_char).len(), "let ")
            }
            SuggestedEdit::RemoveLet => {
                let from = text[..start].trim_end().strip_suffix("let")?.len();
                titled("Remove `let`".into(), Edit { bytes: from..start, text: String::new() })
            }
            SuggestedEdit::Close(bracket) => {
                let (bytes, text) = missing_bracket(text, start)?;
                titled(format!("Close it with `{bracket}`"), Edit { bytes, text })
            }
            SuggestedEdit::UseColon => self.replaced(text[..start].trim_end().len()..end, ":"),
            SuggestedEdit::UseArrow => {
                let from = text[..start].trim_end_matches(['|', '>', ':']).len();
                self.replaced(from..text.len() - text[end..].trim_start_matches('>').len(), "->")
            }
            SuggestedEdit::UseHash => {
                let line = line_start(text, start);
                let marks =
                    tokenize(text[line..].lines().next()?).map(|token| line + token.bytes.start);
                let slashes =
                    marks.filter(|&at| at <= start && text[at..].starts_with("//")).last()?;
                self.replaced(slashes..slashes + 2, "#")
            }
            SuggestedEdit::AddArgument(code) => {
                let call_end = written.strip_suffix(')').filter(|_| !self.is_argument());
                let offset = call_end.map_or(end, |inside| start + inside.trim_end().len());
                let comma = if text[..offset].ends_with(',') { "" } else { "," };
                titled(format!("Add `{code}`"), Edit::insertion(offset, &format!("{comma} {code}")))
            }
        }
    }

    /// Puts `meant` for a name, a module, a unit or the inside of a string.
    fn respelt(&self, meant: &str) -> Option<Fix> {
        let kept = match self.written.chars().next()? {
            '"' => return self.rewritten(&format!("\"{meant}\"")),
            '0'..='9' | '.' | '+' => self.written.trim_end_matches(char::is_alphabetic).len(),
            _ if self.written.split('.').all(is_name) => 0,
            _ => return None,
        };
        self.rewritten(&format!("{}{meant}", &self.written[..kept]))
    }

    fn with_unit(&self, unit: &str) -> Option<Fix> {
        match self.written.parse::<f64>() {
            Ok(_) if !is_name(self.written) => self.rewritten(&format!("{}{unit}", self.written)),
            // Some of its elements may have their units.
            _ if self.written.starts_with('[') => {
                (!self.written.contains(char::is_alphabetic)).then_some(())?;
                self.rewritten(&format!("{} * 1{unit}", self.written))
            }
            _ => self.rewritten(&format!("{} * 1{unit}", self.operand())),
        }
    }

    /// What is written, in brackets unless it is one number or name.
    fn operand(&self) -> String {
        let is_whole = self.written.chars().all(|next| is_name_char(next) || next == '.');
        if is_whole { self.written.into() } else { format!("({})", self.written) }
    }

    fn is_argument(&self) -> bool {
        self.text[..self.bytes.start].trim_end().ends_with(':')
    }

    fn rewritten(&self, text: &str) -> Option<Fix> {
        self.replaced(self.bytes.clone(), text)
    }

    fn replaced(&self, bytes: Range<usize>, text: &str) -> Option<Fix> {
        Some(Fix::replacing(bytes, text))
    }
}
