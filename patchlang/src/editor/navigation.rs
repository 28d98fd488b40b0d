//! Go to definition, occurrences of names, and the outline.

use std::collections::HashSet;
use std::ops::Range;

use super::index::SymbolKind;
use super::queries::Queries;
use crate::diagnostic::{Location, Span};
use crate::doc_entry::{on_one_line, written_parameters};
use crate::resolve::{ReferenceKind, Resolved, Role, declared};
use crate::source::Source;
use crate::syntax::ast::Statement;
use crate::syntax::keywords::RESERVED;
use crate::syntax::lexer::{TokenKind, is_name_char, tokenize};

/// What a name refers to.
#[derive(Clone, Debug)]
pub enum Referent {
    Declaration(Location),
    BuiltIn,
    /// Nothing, or one of two things.
    Unknown,
}

/// One name in a patch's text.
#[derive(Clone, Debug)]
pub struct Occurrence {
    pub bytes: Range<usize>,
    pub is_declaration: bool,
    pub referent: Referent,
}

/// An entry of the outline.
#[derive(Clone, Debug)]
pub struct OutlineItem {
    pub name: String,
    pub detail: String,
    pub kind: SymbolKind,
    pub name_bytes: Range<usize>,
    pub bytes: Range<usize>,
    pub children: Vec<OutlineItem>,
}

impl Queries<'_> {
    /// Where the name at `offset` is declared, or the start of the file that a `use` there names.
    pub fn definition(&mut self, source: &Source, offset: usize) -> Option<Location> {
        let parsed = self.parse(source.clone());
        let index = self.index(&parsed);
        let span = match index.import_at(offset) {
            Some(import) => Span { source: parsed.modules[import.module].source, start: 0, end: 0 },
            None => match index.names.meaning(index.reference_at(offset)?)? {
                Resolved::Declared(symbol) => symbol.name.span,
                _ => return None,
            },
        };
        Some(parsed.reporter.locate(span))
    }

    /// Every name in the text of `source` itself, in order.
    pub fn occurrences(&mut self, source: &Source) -> Vec<Occurrence> {
        let parsed = self.parse(source.clone());
        let index = self.index(&parsed);
        let mut occurrences: Vec<Occurrence> = (index.typed_references())
            .map(|reference| Occurrence {
                bytes: reference.name.span.bytes(),
                is_declaration: matches!(reference.usage, ReferenceKind::Declaration(_)),
                referent: match index.names.meaning(reference) {
                    Some(Resolved::Declared(symbol)) => {
                        Referent::Declaration(parsed.reporter.locate(symbol.name.span))
                    }
                    Some(_) => Referent::BuiltIn,
                    None => Referent::Unknown,
                },
            })
            .collect();
        occurrences.sort_by_key(|occurrence| occurrence.bytes.start);
        occurrences
    }

    /// How many params can be set from outside, which knows them by their names alone.
    pub fn settable_params(&mut self, source: &Source) -> usize {
        let parsed = self.parse(source.clone());
        self.index(&parsed)
            .names
            .params()
            .map(|param| &param.name.text)
            .collect::<HashSet<_>>()
            .len()
    }

    pub fn outline(&mut self, source: &Source) -> Vec<OutlineItem> {
        let parsed = self.parse(source.clone());
        let main = parsed.modules.iter().last();
        main.map_or(Vec::new(), |main| headings(&main.statements, source.text()))
    }
}

fn headings(statements: &[Statement], text: &str) -> Vec<OutlineItem> {
    let heading = |statement: &Statement| {
        let titled = |name: &str, keyword: &str, kind, [title, whole]: [Span; 2]| OutlineItem {
            name: if name.trim().is_empty() { keyword } else { name }.into(),
            detail: String::new(),
            kind,
            name_bytes: title.bytes(),
            bytes: whole.bytes(),
            children: Vec::new(),
        };
        match statement {
            Statement::Preset(own) => {
                return Some(titled(
                    &own.name,
                    "preset",
                    SymbolKind::Preset,
                    [own.title, own.span],
                ));
            }
            Statement::Test(own) => {
                return Some(titled(&own.name, "test", SymbolKind::Test, [own.title, own.span]));
            }
            _ => {}
        }
        let symbol = declared(statement).filter(|symbol| !symbol.name.text.is_empty())?;
        let (extent, mut children) = (symbol.extent, Vec::new());
        let (detail, span) = match symbol.role {
            Role::Block(block) => {
                children = headings(&block.statements, text);
                (format!("({})", written_parameters(text, block).join(", ")), block.span)
            }
            Role::Input => ("input".into(), extent),
            Role::Output => ("output".into(), extent),
            Role::Param(param) => (on_one_line(&text[param.default.span.bytes()]), extent),
            _ => (String::new(), extent),
        };
        let (name, name_bytes) = (symbol.name.text.clone(), symbol.name.span.bytes());
        let kind = symbol.role.kind();
        Some(OutlineItem { name, detail, kind, name_bytes, bytes: span.bytes(), children })
    };
    statements.iter().filter_map(heading).collect()
}

/// Whether something can be called `text`.
pub fn is_name(text: &str) -> bool {
    text.starts_with(|first| first == '_' || pest::unicode::XID_START(first))
        && text.chars().all(is_name_char)
        && !RESERVED.contains(&text)
}

/// Without parsing. A patch that uses none sees no name of another patch.
pub fn uses_a_file(source: &Source) -> bool {
    let mut follows_use = false;
    tokenize(source.text()).filter(|token| token.kind != TokenKind::Comment).any(|token| {
        std::mem::replace(&mut follows_use, source.text()[token.bytes] == *"use")
            && matches!(token.kind, TokenKind::String | TokenKind::UnclosedString)
    })
}
