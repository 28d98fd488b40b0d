//! Turns the compiler's hints into edits.

use std::ops::Range;

use super::navigation::is_name;
use crate::diagnostic::Diagnostic;
use crate::syntax::missing_bracket;
use crate::syntax::pieces::{PieceKind, is_letter, line_start, opens_line, pieces};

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
        let mut code = pieces(text).filter(|piece| piece.kind != PieceKind::Comment).peekable();
        let first = code.peek().map_or(text.len(), |piece| line_start(text, piece.bytes.start));
        let is_use = |bytes: &Range<usize>| {
            let line = text[bytes.end..].lines().next().unwrap_or_default();
            text[bytes.clone()] == *"use" && opens_line(text, bytes.start) && !line.contains('=')
        };
        let last_use = code.map(|piece| piece.bytes).filter(is_use).last();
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

/// What the hint of `diagnostic` suggests, where that is exact enough to be done unseen.
pub fn fixes(diagnostic: &Diagnostic) -> Vec<Fix> {
    if let Some((bytes, text)) = diagnostic.replacement.clone() {
        return vec![Fix::replacing(bytes, &text)];
    }
    let Some(hint) = &diagnostic.hint else { return Vec::new() };
    let (source, bytes) = diagnostic.location.in_source();
    let mistake = Mistake { text: source.text(), written: &source.text()[bytes.clone()], bytes };
    // In a block, a name can have the right unit in one call and the wrong one in another.
    let is_about_value = hint.starts_with("give it a unit")
        || hint.contains("write `") && diagnostic.message.contains(" must be ");
    if is_about_value
        && !diagnostic.calls.is_empty()
        && !mistake.written.starts_with(char::is_numeric)
    {
        return Vec::new();
    }
    let quoted: Vec<&str> = hint.split('`').skip(1).step_by(2).collect();
    if hint.starts_with("give it a unit") {
        let unit = |example: &&str| {
            mistake.with_unit(&example[example.trim_end_matches(char::is_alphabetic).len()..])
        };
        return quoted.iter().filter_map(unit).collect();
    }
    mistake.fix(hint, quoted.first().copied().unwrap_or_default()).into_iter().collect()
}

struct Mistake<'a> {
    text: &'a str,
    bytes: Range<usize>,
    written: &'a str,
}

impl Mistake<'_> {
    /// `code` is the first thing that `hint` quotes.
    fn fix(&self, hint: &str, code: &str) -> Option<Fix> {
        let Self { text, written, .. } = *self;
        let Range { start, end } = self.bytes;
        let titled = |title: String, edit| Some(Fix { title, edit });
        let insert = |offset, words: &str| {
            titled(format!("Add `{}`", words.trim()), Edit::insertion(offset, words))
        };
        let says = |words: &str| hint.starts_with(words);
        match () {
            () if says("did you mean") || hint == format!("write `{code}`") && is_name(code) => {
                self.respelt(code)
            }
            () if says("it is in the standard library") => {
                titled(format!("Add `{code}`"), Edit::import(text, code.strip_prefix("use ")?))
            }
            () if says("to call it") => insert(end, "()"),
            () if says("a call has brackets") => {
                let stage = text[..start].rfind(['>', '→'])?;
                let mut words = pieces(&text[stage..]).skip(1).map(|piece| piece.bytes.end + stage);
                insert(
                    words.find(|&end| {
                        !text[..end].ends_with('.') && !text[end..].starts_with('.')
                    })?,
                    "()",
                )
            }
            () if says("to name a value") => {
                let equals = text[..start].trim_end().strip_suffix('=')?.trim_end();
                insert(equals.trim_end_matches(is_letter).len(), "let ")
            }
            () if says("leave out `let`") => {
                let from = text[..start].trim_end().strip_suffix("let")?.len();
                titled("Remove `let`".into(), Edit { bytes: from..start, text: String::new() })
            }
            () if says("add a `") => {
                let (bytes, text) = missing_bracket(text, start)?;
                titled(format!("Close it with `{code}`"), Edit { bytes, text })
            }
            () if says("a named argument") => {
                self.replaced(text[..start].trim_end().len()..end, ":")
            }
            () if says("nodes are joined") => {
                let from = text[..start].trim_end_matches(['|', '>', ':']).len();
                self.replaced(from..text.len() - text[end..].trim_start_matches('>').len(), "->")
            }
            () if hint.ends_with("comments start with `#`") => {
                let line = line_start(text, start);
                let marks =
                    pieces(text[line..].lines().next()?).map(|piece| line + piece.bytes.start);
                let slashes =
                    marks.filter(|&at| at <= start && text[at..].starts_with("//")).last()?;
                self.replaced(slashes..slashes + 2, "#")
            }
            () if says("a comma separates values") => self.replaced(start..end, "."),
            () if says("a comma separates arguments") => {
                let split = code.replace('.', ",");
                let mut found = text.match_indices(&split).map(|found| found.0);
                let comma = found.find(|&at| at < end && start < at + code.len())?;
                self.replaced(comma..comma + code.len(), code)
            }
            () if says("write `round(") || says("write `load(") || says("write `db_to_gain(") => {
                self.rewritten(&format!("{}({written})", code.split('(').next()?))
            }
            () if code.starts_with("1 / ") => self.rewritten(&format!("1 / {}", self.operand())),
            () if code.ends_with(" / speed_of_sound") => {
                self.rewritten(&format!("{} / speed_of_sound", self.operand()))
            }
            () if says("add `depth:") || says("add `mod:") => {
                let call_end = written.strip_suffix(')').filter(|_| !self.is_argument());
                let offset = call_end.map_or(end, |inside| start + inside.trim_end().len());
                let comma = if text[..offset].ends_with(',') { "" } else { "," };
                titled(format!("Add `{code}`"), Edit::insertion(offset, &format!("{comma} {code}")))
            }
            () => None,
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
        let is_whole = self.written.chars().all(|next| is_letter(next) || next == '.');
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
