use clap::Args;
use velour_core::Fault;
use velour_files::Result;
use velour_nodes::FAMILIES;
use velour_patchlang::{ArgumentNote, Article, CONSTANTS, did_you_mean};

use crate::terminal;

const WIDTH: usize = 96;

#[derive(Args)]
pub struct Doc {
    /// A node, function, constant, block or standard module [default: list them all]
    name: Option<String>,

    /// Print the whole reference as Markdown
    #[arg(long, conflicts_with = "name")]
    markdown: bool,
}

struct Chapter {
    title: String,
    entries: Vec<Article>,
}

impl Doc {
    pub fn run(self) -> Result<()> {
        let sections = sections();
        let text = match &self.name {
            None if self.markdown => markdown(&sections),
            None => {
                sections.iter().map(Chapter::listing).collect::<Vec<_>>().join("\n")
                    + "\n`velour doc NAME` explains one."
            }
            Some(name) => look_up(&sections, name.trim_end_matches("()"))?,
        };
        terminal::print(&text)
    }
}

fn look_up(sections: &[Chapter], name: &str) -> Result<String> {
    let entries = || sections.iter().flat_map(|section| &section.entries);
    let entry = entries().find(|entry| entry.name == name).map(page);
    entry
        .or_else(|| sections.iter().find(|section| section.title == name).map(Chapter::listing))
        .ok_or_else(|| {
            let hint = did_you_mean(name, entries().map(|entry| entry.name.as_str()));
            Fault::new(format!("nothing is called `{name}`"))
                .hint(hint.unwrap_or_else(|| "`velour doc` lists everything".into()))
                .into()
        })
}

fn sections() -> Vec<Chapter> {
    let built_in = FAMILIES.iter().map(|family| Chapter {
        title: family.title.into(),
        entries: family.definitions.iter().copied().map(Article::of_definition).collect(),
    });
    let constants = Chapter {
        title: "Constants".into(),
        entries: CONSTANTS.map(|(name, help, _)| Article::of_constant(name, help)).into(),
    };
    let modules = velour_patches::STANDARD.iter().map(|&(module, text)| Chapter {
        title: module.into(),
        entries: Article::of_module(module, text),
    });
    built_in.chain([constants]).chain(modules).collect()
}

impl Chapter {
    fn listing(&self) -> String {
        let line = |entry: &Article| {
            let help = entry.help.replace('\n', " ");
            let summary = help.split_inclusive(". ").next().unwrap_or_default();
            format!("  {:<18}{}\n", entry.name, wrapped(summary, 20))
        };
        format!("{}\n{}", self.title, self.entries.iter().map(line).collect::<String>())
    }
}

fn page(article: &Article) -> String {
    let mut text = format!("{}\n\n{}\n\n", article.signature, wrapped(&article.help, 0));
    for ArgumentNote { name, kind, meaning } in &article.arguments {
        text += &format!("  {name:<13}{}\n", wrapped(&format!("{meaning} ({kind})"), 15));
    }
    if !article.example.is_empty() {
        text =
            format!("{}\n\nExample:\n  {}", text.trim_end(), article.example.replace('\n', "\n  "));
    }
    text
}

fn markdown_entry(article: &Article) -> String {
    let mut text =
        format!("### {}\n\n`{}`\n\n{}\n\n", article.name, article.signature, article.help);
    if !article.arguments.is_empty() {
        text += "| Argument | Kind | Meaning |\n|---|---|---|\n";
        article.arguments.iter().for_each(|ArgumentNote { name, kind, meaning }| {
            text += &format!("| `{name}` | {kind} | {meaning} |\n")
        });
        text += "\n";
    }
    if !article.example.is_empty() {
        text += &format!("```vel\n{}\n```\n\n", article.example);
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
