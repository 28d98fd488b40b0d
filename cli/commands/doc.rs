use std::path::Path;

use clap::Args;
use velour_core::Fault;
use velour_core::call::{Definition, Parameter};
use velour_nodes::FAMILIES;
use velour_patchlang::{BlockOutline, CONSTANTS, Source, did_you_mean, outline};
use velour_runtime::Result;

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

/// A node, function, constant or block, in the form that all of them share.
#[derive(Default)]
struct Article {
    name: String,
    signature: String,
    help: String,
    /// The name, the kind and the meaning of each.
    arguments: Vec<[String; 3]>,
    example: String,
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
    let entry = entries().find(|entry| entry.name == name).map(Article::page);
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
    let constant = |(name, help, _): (&str, &str, _)| Article {
        name: name.into(),
        signature: name.into(),
        help: help.into(),
        ..Article::default()
    };
    let constants = Chapter {
        title: "Constants".into(),
        entries: CONSTANTS.into_iter().map(constant).collect(),
    };
    let modules = velour_patches::STANDARD.iter().map(|&(module, text)| Chapter {
        title: module.into(),
        entries: outline(Source::new(Path::new(module), text))
            .into_iter()
            .filter_map(|block| Article::of_block(module, block))
            .collect(),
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

impl Article {
    fn of_definition(definition: &Definition) -> Self {
        let argument = |parameter: &Parameter| {
            let kind = [
                Some(parameter.kind.describe()),
                parameter.range(),
                parameter.per_channel.then(|| "per channel".into()),
            ];
            [
                parameter.name.into(),
                kind.into_iter().flatten().collect::<Vec<_>>().join(", "),
                parameter.help.into(),
            ]
        };
        Self {
            name: definition.name.into(),
            signature: definition.signature(),
            help: definition.help.into(),
            arguments: definition.parameters.iter().map(argument).collect(),
            example: definition.example.into(),
        }
    }

    /// A block without a comment is a helper. In a comment, indented lines are the example.
    fn of_block(module: &str, block: BlockOutline) -> Option<Self> {
        let (example, prose): (Vec<&str>, Vec<&str>) =
            block.help.lines().partition(|line| line.starts_with("    "));
        let example = example
            .iter()
            .fold(format!("use {module}"), |text, line| format!("{text}\n{}", &line[4..]));
        let help = prose.join("\n").trim().to_owned();
        (!help.is_empty()).then_some(Self {
            name: block.name,
            signature: block.signature,
            help,
            arguments: Vec::new(),
            example,
        })
    }

    fn page(&self) -> String {
        let mut text = format!("{}\n\n{}\n\n", self.signature, wrapped(&self.help, 0));
        for [name, kind, help] in &self.arguments {
            text += &format!("  {name:<13}{}\n", wrapped(&format!("{help} ({kind})"), 15));
        }
        if !self.example.is_empty() {
            text = format!(
                "{}\n\nExample:\n  {}",
                text.trim_end(),
                self.example.replace('\n', "\n  ")
            );
        }
        text
    }

    fn markdown(&self) -> String {
        let mut text = format!("### {}\n\n`{}`\n\n{}\n\n", self.name, self.signature, self.help);
        if !self.arguments.is_empty() {
            text += "| Argument | Kind | Meaning |\n|---|---|---|\n";
            self.arguments.iter().for_each(|[name, kind, help]| {
                text += &format!("| `{name}` | {kind} | {help} |\n")
            });
            text += "\n";
        }
        if !self.example.is_empty() {
            text += &format!("```vel\n{}\n```\n\n", self.example);
        }
        text
    }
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
            entries.iter().map(Article::markdown).collect::<String>()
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
