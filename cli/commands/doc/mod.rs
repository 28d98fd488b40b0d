//! `velour doc`: the reference, in the terminal or as Markdown.

mod topics;

use clap::Args;
use velour_core::Fault;
use velour_files::Result;
use velour_nodes::FAMILIES;
use velour_patchlang::{ArgumentNote, CONSTANTS, DocEntry, suggesting_callee};

use self::topics::{TOPICS, words};
use crate::terminal;

const WIDTH: usize = 96;

#[derive(Args)]
pub struct ShowDoc {
    /// A node, function, constant, block or standard module, or a term such as RT60 [default: list them all]
    name: Vec<String>,

    /// Print the whole reference as Markdown
    #[arg(long, conflicts_with = "name")]
    markdown: bool,
}

struct Chapter {
    title: String,
    entries: Vec<DocEntry>,
}

impl ShowDoc {
    pub fn run(self) -> Result<()> {
        let sections = sections();
        let text = match &self.name[..] {
            [] if self.markdown => markdown(&sections),
            [] => {
                sections.iter().map(Chapter::listing).collect::<Vec<_>>().join("\n")
                    + "\n`velour doc NAME` explains one, and `velour doc TERM` searches."
            }
            words => look_up(&sections, words.join(" ").trim_end_matches("()"))?,
        };
        terminal::print(&text)
    }
}

/// The entry or chapter of that name, or else the entries that a topic or their help relates to it.
fn look_up(sections: &[Chapter], name: &str) -> Result<String> {
    let (entries, query) = (|| sections.iter().flat_map(|section| &section.entries), words(name));
    let topics = || TOPICS.iter().filter(|topic| topic.has_term(&query));
    let named = entries().find(|entry| words(&entry.name) == query).map(page).or_else(|| {
        sections.iter().find(|section| words(&section.title) == query).map(Chapter::listing)
    });
    let listed: Vec<&DocEntry> = (topics().flat_map(|topic| topic.entries))
        .filter_map(|name| entries().find(|entry| entry.name == *name && words(name) != query))
        .collect();
    let is_listed = |entry: &&DocEntry| listed.iter().any(|other| other.name == entry.name);
    let mentioning: Vec<&DocEntry> = entries()
        .filter(|entry| named.is_none() && !is_listed(entry) && mentions(entry, &query))
        .collect();
    let pages: Vec<&str> = topics().flat_map(|topic| topic.pages).copied().collect();

    let mut parts = Vec::from_iter(named);
    for (title, found) in [("Related to", &listed), ("Entries that mention", &mentioning)] {
        parts.extend(
            (!found.is_empty())
                .then(|| listing(&format!("{title} `{name}`"), found.iter().copied())),
        );
    }
    parts.extend((!pages.is_empty()).then(|| format!("In the manual: {}", pages.join(", "))));
    if parts.is_empty() {
        let fault =
            Fault::new(format!("nothing is called `{name}`")).hint("`velour doc` lists everything");
        return Err(
            suggesting_callee(fault, name, entries().map(|entry| entry.name.as_str())).into()
        );
    }
    Ok(parts.iter().map(|part| part.trim_end()).collect::<Vec<_>>().join("\n\n"))
}

/// Whether the words of `query` are in a row in the entry's signature or help.
fn mentions(entry: &DocEntry, query: &[String]) -> bool {
    let arguments = entry.arguments.iter().map(|argument| argument.meaning);
    let mut texts = [&*entry.signature, &entry.help].into_iter().chain(arguments);
    !query.is_empty() && texts.any(|text| words(text).windows(query.len()).any(|run| run == query))
}

fn sections() -> Vec<Chapter> {
    let built_in = FAMILIES.iter().map(|family| Chapter {
        title: family.title.into(),
        entries: family.definitions.iter().copied().map(DocEntry::of_definition).collect(),
    });
    let constants = Chapter {
        title: "Constants".into(),
        entries: CONSTANTS.map(|(name, help, _)| DocEntry::of_constant(name, help)).into(),
    };
    let modules = velour_patches::STANDARD.iter().map(|&(module, text)| Chapter {
        title: module.into(),
        entries: DocEntry::of_module(module, text),
    });
    built_in.chain([constants]).chain(modules).collect()
}

impl Chapter {
    fn listing(&self) -> String {
        listing(&self.title, &self.entries)
    }
}

/// A line for each entry, with the first sentence of its help.
fn listing<'a>(title: &str, entries: impl IntoIterator<Item = &'a DocEntry>) -> String {
    let line = |entry: &DocEntry| {
        let help = entry.help.replace('\n', " ");
        let summary = help.split_inclusive(". ").next().unwrap_or_default();
        format!("  {:<18} {}\n", entry.name, wrapped(summary, 21))
    };
    format!("{title}\n{}", entries.into_iter().map(line).collect::<String>())
}

fn page(entry: &DocEntry) -> String {
    let mut text = format!("{}\n\n{}\n\n", entry.signature, wrapped(&entry.help, 0));
    for ArgumentNote { name, kind, meaning } in &entry.arguments {
        text += &format!("  {name:<13}{}\n", wrapped(&format!("{meaning} ({kind})"), 15));
    }
    if !entry.example.is_empty() {
        text =
            format!("{}\n\nExample:\n  {}", text.trim_end(), entry.example.replace('\n', "\n  "));
    }
    text
}

fn markdown_entry(entry: &DocEntry) -> String {
    let mut text = format!("### {}\n\n`{}`\n\n{}\n\n", entry.name, entry.signature, entry.help);
    if !entry.arguments.is_empty() {
        text += "| Argument | Kind | Meaning |\n|---|---|---|\n";
        entry.arguments.iter().for_each(|ArgumentNote { name, kind, meaning }| {
            text += &format!("| `{name}` | {kind} | {meaning} |\n")
        });
        text += "\n";
    }
    if !entry.example.is_empty() {
        text += &format!("```vel\n{}\n```\n\n", entry.example);
    }
    text
}

fn markdown(sections: &[Chapter]) -> String {
    let mut text = String::from(
        "# Reference\n\nEvery node, function and standard block. `velour doc --markdown` writes this page from their \
         definitions, and `velour doc NAME` shows one entry.\n\nAn argument marked \"per channel\" also takes a list, which \
         gives one channel per element. The examples assume `input dry` and `output wet: 2`.\n\n",
    );
    for Chapter { title, entries } in sections {
        let links: Vec<String> =
            entries.iter().map(|entry| format!("[{0}](#{0})", entry.name)).collect();
        text += &format!("- {title}: {}\n", links.join(", "));
    }
    for Chapter { title, entries } in sections {
        text = format!(
            "{}\n\n## {title}\n\n{}",
            text.trim_end(),
            entries.iter().map(markdown_entry).collect::<String>()
        );
    }
    text
}

/// `text` for a column that starts at `indent`.
fn wrapped(text: &str, indent: usize) -> String {
    let paragraph = |paragraph: &str| textwrap::fill(&paragraph.replace('\n', " "), WIDTH - indent);
    let lines = text.split("\n\n").map(paragraph).collect::<Vec<_>>().join("\n\n");
    lines.trim_end().replace('\n', &format!("\n{}", " ".repeat(indent)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_topic_names_entries_and_pages_that_exist() {
        let entries: Vec<DocEntry> =
            sections().into_iter().flat_map(|chapter| chapter.entries).collect();
        for topic in &TOPICS {
            for name in topic.entries {
                assert!(entries.iter().any(|entry| entry.name == *name), "{name}");
            }
            for page in topic.pages {
                assert!(
                    std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join(page).is_file(),
                    "{page}"
                );
            }
            for term in topic.terms.split(',') {
                let count = TOPICS.iter().filter(|other| other.has_term(&words(term))).count();
                assert_eq!(count, 1, "{term}");
            }
        }
    }
}
