//! The blocks of a file and the comments that document them.

use crate::diagnostic::Reporter;
use crate::source::Source;
use crate::syntax::{self, ast::Statement};

/// What the reference says of a block.
#[derive(Clone, Debug)]
pub struct BlockOutline {
    pub name: String,
    /// The name and arguments as they are written.
    pub signature: String,
    /// The comment lines just above it, without their `#`.
    pub help: String,
}

/// The top-level blocks of `source` that parse, in order.
pub fn outline(source: Source) -> Vec<BlockOutline> {
    let mut reporter = Reporter::default();
    let index = reporter.add_source(source);
    let statements = syntax::parse_file(index, &mut reporter);
    let text = reporter.source(index).text();
    let blocks = statements.iter().filter_map(|statement| match statement {
        Statement::Block(block) => Some(block),
        _ => None,
    });
    let outline = |block: &syntax::ast::Block| {
        let lines_above = text[..block.header.start].rsplit('\n').skip(1);
        let mut comments: Vec<&str> =
            lines_above.map_while(|line| line.trim().strip_prefix('#')).collect();
        comments.reverse();
        let words: Vec<&str> =
            text[block.header.start..block.header.end].split_whitespace().collect();
        BlockOutline {
            name: block.name.text.clone(),
            signature: words.join(" ").replace("( ", "(").replace(", )", ")"),
            help: comments
                .iter()
                .map(|line| line.strip_prefix(' ').unwrap_or(line))
                .collect::<Vec<_>>()
                .join("\n"),
        }
    };
    blocks.map(outline).collect()
}
