//! The documentation of a node, function, constant or block, as `velour doc` and an editor show it.

use velour_core::call::{Definition, Parameter};

use crate::diagnostic::Reporter;
use crate::source::Source;
use crate::syntax::ast::{Block, Statement};
use crate::syntax::lexer::{TokenKind, starts_line, tokenize};
use crate::syntax::parse_file;

/// The form that all of them share. Its prose is Markdown.
#[derive(Clone, Debug, Default)]
pub struct DocEntry {
    pub name: String,
    pub signature: String,
    pub help: String,
    pub arguments: Vec<ArgumentNote>,
    pub example: String,
}

#[derive(Clone, Debug)]
pub struct ArgumentNote {
    pub name: &'static str,
    pub kind: String,
    pub meaning: &'static str,
}

impl DocEntry {
    pub fn of_definition(definition: &Definition) -> Self {
        Self {
            name: definition.name.into(),
            signature: definition.signature(),
            help: definition.help.into(),
            arguments: definition.parameters.iter().map(ArgumentNote::of).collect(),
            example: definition.example.into(),
        }
    }

    pub fn of_constant(name: &str, help: &str) -> Self {
        Self { name: name.into(), signature: name.into(), help: help.into(), ..Self::default() }
    }

    /// The blocks of a standard module. One without a comment is a helper, and has none.
    pub fn of_module(name: &str, text: &str) -> Vec<Self> {
        let mut reporter = Reporter::default();
        let index = reporter.add_source(Source::standard(name, text));
        let statements = parse_file(index, &mut reporter);
        let entry = |statement: &Statement| match statement {
            Statement::Block(block) => Some(Self::of_block(reporter.source(index), block)),
            _ => None,
        };
        statements.iter().filter_map(entry).filter(|entry| !entry.help.is_empty()).collect()
    }

    /// From the comment above it, whose indented lines are the example.
    pub(crate) fn of_block(source: &Source, block: &Block) -> Self {
        let comment = comment_above(source.text(), block.span.start);
        let (example, prose): (Vec<&str>, Vec<&str>) =
            comment.into_iter().partition(|line| line.starts_with("    "));
        let import = source.is_standard().then(|| format!("use {}", source.name()));
        let example = import.as_deref().into_iter().chain(example.iter().map(|line| &line[4..]));
        let parameters = written_parameters(source.text(), block).join(", ");
        Self {
            name: block.name.text.clone(),
            signature: format!("{}({parameters})", block.name.text),
            help: prose.join("\n").trim().into(),
            arguments: Vec::new(),
            example: example.collect::<Vec<_>>().join("\n"),
        }
    }
}

impl ArgumentNote {
    pub(crate) fn of(parameter: &Parameter) -> Self {
        let per_channel = parameter.per_channel.then(|| "per channel".into());
        let kind = [Some(parameter.kind.describe()), parameter.range(), per_channel];
        let kind = kind.into_iter().flatten().collect::<Vec<_>>().join(", ");
        Self { name: parameter.name, kind, meaning: parameter.help }
    }
}

/// Each with its default.
pub(crate) fn written_parameters(text: &str, block: &Block) -> Vec<String> {
    let ends = block.parameters.iter().map(|(name, default)| {
        name.span.to(default.as_ref().map_or(name.span, |default| default.span))
    });
    ends.map(|span| on_one_line(&text[span.bytes()])).collect()
}

/// `code` without its comments and line ends.
pub(crate) fn on_one_line(code: &str) -> String {
    let (mut line, mut end) = (String::new(), 0);
    for token in tokenize(code).filter(|token| token.kind != TokenKind::Comment) {
        let is_apart = token.bytes.start > end && end > 0;
        line += if is_apart { " " } else { "" };
        end = token.bytes.end;
        line += &code[token.bytes];
    }
    line
}

/// The comment lines just above the line of `offset`, without their `#`.
pub(crate) fn comment_above(text: &str, offset: usize) -> Vec<&str> {
    let above = text[..offset].rsplit('\n').skip(1).filter(|_| starts_line(text, offset));
    let comments = above.map_while(|line| line.trim().strip_prefix('#'));
    let mut lines: Vec<&str> =
        comments.map(|line| line.strip_prefix(' ').unwrap_or(line)).collect();
    lines.reverse();
    lines
}
