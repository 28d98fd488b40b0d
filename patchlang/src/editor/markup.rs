//! Paragraphs as Markdown or plain text, escaped so that a user's words never become markup.

use crate::doc_entry::DocEntry;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Paragraph {
    Code(String),
    /// Markdown of Velour's own.
    Reference(String),
    /// Shown as it is, whatever marks it has.
    Plain(String),
}

impl DocEntry {
    /// `prose` says whose words it has.
    pub(super) fn paragraphs(self, prose: fn(String) -> Paragraph) -> Vec<Paragraph> {
        let notes = self.arguments.iter();
        let notes =
            notes.map(|note| format!("- `{}`: {} ({})", note.name, note.meaning, note.kind));
        vec![
            Paragraph::Code(self.signature),
            prose(self.help),
            Paragraph::Reference(notes.collect::<Vec<_>>().join("\n")),
            Paragraph::Code(self.example),
        ]
    }
}

pub fn as_markdown(paragraphs: &[Paragraph]) -> String {
    joined(paragraphs, |paragraph, text| match paragraph {
        Paragraph::Code(_) => {
            let longest_run = text.split(|mark| mark != '`').map(str::len).max().unwrap_or(0);
            let fence = "`".repeat(longest_run.max(2) + 1);
            format!("{fence}velour\n{text}\n{fence}")
        }
        Paragraph::Reference(_) => text.into(),
        Paragraph::Plain(_) => text.lines().map(escaped).collect::<Vec<_>>().join("\n"),
    })
}

pub fn as_plain_text(paragraphs: &[Paragraph]) -> String {
    joined(paragraphs, |_, text| text.into())
}

fn joined(paragraphs: &[Paragraph], write: impl Fn(&Paragraph, &str) -> String) -> String {
    let written = paragraphs.iter().filter_map(|paragraph| {
        let (Paragraph::Code(text) | Paragraph::Reference(text) | Paragraph::Plain(text)) =
            paragraph;
        (!text.is_empty()).then(|| write(paragraph, text))
    });
    written.collect::<Vec<_>>().join("\n\n")
}

fn escaped(line: &str) -> String {
    let line = line.trim_start();
    // These begin a list or underline a heading.
    let opens_block =
        line.starts_with(['-', '+', '=']) && !line[1..].starts_with(char::is_alphanumeric);
    let mut result = String::from(if opens_block { "\\" } else { "" });
    for character in line.chars() {
        if r"\`*_[]<>#|&~$".contains(character) {
            result.push('\\');
        }
        result.push(character);
    }
    result
}
