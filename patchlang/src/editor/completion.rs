//! Completion. A placeholder letter is inserted at the cursor, so that the parser says what belongs
//! there.

use std::ops::Range;

use super::candidates::{Completion, Completions, FileKind};
use super::fixes::Edit;
use super::index::SymbolKind;
use super::queries::Queries;
use crate::modules::{PRELUDE, top_level_blocks};
use crate::source::Source;
use crate::syntax::ast::{ImportPath, Statement};
use crate::syntax::lexer::{TokenKind, tokenize};

const MARKER: &str = "_";
/// With less typed, blocks that need a `use` would crowd out those that are at hand.
const LETTERS_BEFORE_IMPORTS: usize = 2;

impl Queries<'_> {
    pub fn completions(&mut self, source: &Source, offset: usize) -> Completions {
        let text = source.text();
        let marked = source.with_insertion(text.len(), "\n").with_insertion(offset, MARKER);
        let parsed = self.parse(marked);
        let (index, library) = (self.index(&parsed), self.loader.standard_library());
        let Some(token) = tokenize(parsed.source().text()).find(|token| token.bytes.end > offset)
        else {
            return Completions::default();
        };
        let mut start = token.bytes.start;
        let used = index.statements().iter().find_map(|statement| match statement {
            Statement::Use { library, span, .. } if span.touches(offset) => Some((library, span)),
            _ => None,
        });
        let items = match (token.kind, used) {
            (TokenKind::String | TokenKind::UnclosedString, _) => {
                start += text[start..].chars().next().map_or(0, char::len_utf8);
                let kind = if used.is_some() { FileKind::Patch } else { FileKind::Data };
                return index.in_string(source, start..offset, kind);
            }
            (_, Some((ImportPath::Standard(_), span))) => {
                start = span.start;
                Completion::all(library.iter().map(|module| module.0), SymbolKind::Module)
            }
            (TokenKind::Word, _) if !text[start..offset].starts_with(char::is_numeric) => {
                let mut items = index.at_word(start);
                if items.iter().any(|item| item.kind == SymbolKind::Node) {
                    items.extend(unimported(library, text, start..offset, &items));
                }
                items
            }
            _ => Vec::new(),
        };
        Completions { bytes: start..offset, items, files: None }
    }
}

/// The standard blocks that begin with what is `typed`, and that no `use` has brought in.
fn unimported(
    library: &[(&str, &str)],
    text: &str,
    typed: Range<usize>,
    known: &[Completion],
) -> Vec<Completion> {
    let (mut items, typed) = (Vec::new(), &text[typed]);
    let modules = library.iter().filter(|module| module.0 != PRELUDE);
    for (module, code) in modules.filter(|_| typed.len() >= LETTERS_BEFORE_IMPORTS) {
        let is_new =
            |name: &&str| name.starts_with(typed) && known.iter().all(|item| item.label != *name);
        items.extend(top_level_blocks(code).filter(is_new).map(|name| Completion {
            detail: format!("use {module}"),
            import: Some(Edit::import(text, module)),
            ..Completion::new(name, SymbolKind::Block)
        }));
    }
    items
}
