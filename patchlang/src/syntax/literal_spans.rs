//! The places in a text that tools rewrite: its strings, and the defaults of its params.

use std::ops::Range;

use pest::iterators::Pair;

use super::parse_statements;
use super::parser::{Children, Rule, TreeBuilder};
use crate::diagnostic::Reporter;
use crate::source::Source;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LiteralSpan {
    pub bytes: Range<usize>,
    /// What a string holds, or the name of a default's param.
    pub text: String,
}

/// Each in the order of the text. Statements that do not parse have none.
#[derive(Clone, Debug, Default)]
pub struct LiteralSpans {
    /// All but the names of presets and tests.
    pub strings: Vec<LiteralSpan>,
    pub defaults: Vec<LiteralSpan>,
}

impl LiteralSpans {
    pub fn of(source: &Source) -> Self {
        let (mut reporter, mut found) = (Reporter::default(), Self::default());
        let index = reporter.add_source(source.clone());
        parse_statements(index, source.text(), &mut reporter, |builder, pair| {
            found.add(builder, pair)
        });
        found
    }

    /// A value without the space and comments around it, and its strings, if it is an expression.
    pub fn of_value(value: &str) -> Option<(String, Vec<LiteralSpan>)> {
        let source = Source::unfiled(String::new(), &format!("param value = {value}"));
        let Self { mut strings, defaults } = Self::of(&source);
        let whole = defaults.first()?.bytes.clone();
        strings.retain(|string| string.bytes.end <= whole.end);
        for LiteralSpan { bytes, .. } in &mut strings {
            *bytes = bytes.start.checked_sub(whole.start)?..bytes.end - whole.start;
        }
        Some((source.text()[whole].into(), strings))
    }

    fn add(&mut self, builder: &TreeBuilder<'_>, statement: Pair<'_, Rule>) {
        let span = |pair: &Pair<'_, Rule>, text: String| {
            let span = builder.span(pair);
            LiteralSpan { bytes: span.start..span.end, text }
        };
        if statement.as_rule() == Rule::param {
            let mut children = Children::of(statement.clone());
            let name = children.required().as_str().into();
            self.defaults.push(span(&children.required(), name));
        }
        let titles = usize::from(matches!(statement.as_rule(), Rule::preset | Rule::test));
        let strings =
            statement.into_inner().flatten().filter(|pair| pair.as_rule() == Rule::string);
        self.strings
            .extend(strings.skip(titles).map(|pair| span(&pair, TreeBuilder::string(&pair))));
    }
}

/// A string as a patch writes it.
pub fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

/// `text` with other text at some of its literal spans, which are in order and do not overlap.
pub fn replaced(text: &str, replacements: &[(Range<usize>, String)]) -> String {
    let mut result = text.to_owned();
    replacements.iter().rev().for_each(|(bytes, new)| result.replace_range(bytes.clone(), new));
    result
}
