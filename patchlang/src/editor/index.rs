//! A patch's resolved names together with its text, looked up by the cursor's position.

use crate::diagnostic::{Reporter, Span};
use crate::modules::Import;
use crate::resolve::{Names, Reference, Role};
use crate::source::Source;
use crate::syntax::ast::Statement;

/// What a name stands for, in the kinds that editors have icons for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SymbolKind {
    Port,
    Signal,
    Value,
    Param,
    Block,
    Node,
    Function,
    Argument,
    Choice,
    Module,
    Preset,
    Test,
    Keyword,
}

impl Role<'_> {
    pub fn kind(self) -> SymbolKind {
        match self {
            Self::Input | Self::Output => SymbolKind::Port,
            Self::Signal => SymbolKind::Signal,
            Self::Let(_) | Self::LoopVariable => SymbolKind::Value,
            Self::Param(_) => SymbolKind::Param,
            Self::Block(_) => SymbolKind::Block,
            Self::Argument => SymbolKind::Argument,
            Self::Alias => SymbolKind::Module,
        }
    }
}

pub(super) struct Index<'a> {
    pub names: Names<'a>,
    pub reporter: &'a Reporter,
}

impl<'a> Index<'a> {
    pub fn statements(&self) -> &'a [Statement] {
        &self.names.modules[self.names.main()].statements
    }

    pub fn source_of(&self, span: Span) -> &'a Source {
        self.reporter.source(span.source)
    }

    pub fn written(&self, span: Span) -> &'a str {
        &self.source_of(span).text()[span.bytes()]
    }

    pub fn reference_at(&self, offset: usize) -> Option<Reference<'a>> {
        self.typed_references().find(|reference| reference.name.span.touches(offset))
    }

    /// Without the empty names that error recovery supplies.
    pub fn typed_references(&self) -> impl Iterator<Item = Reference<'a>> {
        self.names.references.iter().copied().filter(|reference| !reference.name.text.is_empty())
    }

    pub fn import_at(&self, offset: usize) -> Option<&'a Import> {
        self.names.modules[self.names.main()]
            .imports
            .iter()
            .find(|import| import.span.touches(offset))
    }
}
