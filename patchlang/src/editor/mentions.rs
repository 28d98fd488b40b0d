//! The scopes of a patch, and each place where its text has a name.

use std::collections::BTreeMap;

use crate::diagnostic::Span;
use crate::syntax::ast::{Block, Call, Expression, Name, ParamDeclaration};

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
    Test,
    Keyword,
}

/// A block and a value can have the same name.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Namespace {
    Values,
    Blocks,
    Aliases,
}

#[derive(Clone, Copy)]
pub(super) enum Role<'a> {
    Input,
    Output,
    Signal,
    Let,
    Param(&'a ParamDeclaration),
    Block(&'a Block),
    Argument,
    LoopVariable,
    Alias,
}

impl Role<'_> {
    pub fn namespace(self) -> Namespace {
        match self {
            Self::Block(_) => Namespace::Blocks,
            Self::Alias => Namespace::Aliases,
            _ => Namespace::Values,
        }
    }

    pub fn kind(self) -> SymbolKind {
        match self {
            Self::Input | Self::Output => SymbolKind::Port,
            Self::Signal => SymbolKind::Signal,
            Self::Let | Self::LoopVariable => SymbolKind::Value,
            Self::Param(_) => SymbolKind::Param,
            Self::Block(_) => SymbolKind::Block,
            Self::Argument => SymbolKind::Argument,
            Self::Alias => SymbolKind::Module,
        }
    }

    /// Whether a file that uses the one with the declaration sees it.
    pub fn is_exported(self) -> bool {
        matches!(self, Self::Let | Self::Param(_) | Self::Block(_))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Symbol<'a> {
    pub name: &'a Name,
    pub role: Role<'a>,
    /// From the name to the end of its declaration.
    pub extent: Span,
}

#[derive(Clone, Default)]
pub(super) struct Scope<'a> {
    pub parent: Option<usize>,
    pub symbols: BTreeMap<(Namespace, &'a str), Symbol<'a>>,
}

impl<'a> Scope<'a> {
    /// The first declaration of a name counts. An output is known by the signal that defines it.
    pub fn declare(&mut self, symbol: Symbol<'a>) {
        let key = (symbol.role.namespace(), symbol.name.text.as_str());
        if !key.1.is_empty() {
            let known = self.symbols.entry(key).or_insert(symbol);
            if matches!((known.role, symbol.role), (Role::Output, Role::Signal)) {
                *known = symbol;
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum CallForm {
    Plain,
    /// After `->`, which gives its first argument.
    Piped,
    /// After `expect`.
    Figure,
}

#[derive(Clone, Copy)]
pub(super) struct CallSite<'a> {
    pub call: &'a Call,
    pub form: CallForm,
    pub scope: usize,
}

/// What an expression is the whole of.
#[derive(Clone, Copy)]
pub(super) enum Slot<'a> {
    /// By its place among those that the call writes.
    Argument(CallSite<'a>, usize),
    /// The value of `set`.
    Setting(&'a Name),
    Other,
}

#[derive(Clone, Copy)]
pub(super) enum Usage<'a> {
    Declaration(Role<'a>),
    Value {
        alias: Option<&'a Name>,
        slot: Slot<'a>,
    },
    Callee(CallSite<'a>),
    Label(CallSite<'a>, usize),
    Alias,
    /// After `set` or `automate`.
    Param,
    Stimulus,
}

#[derive(Clone, Copy)]
pub(super) struct Mention<'a> {
    pub name: &'a Name,
    pub scope: usize,
    pub usage: Usage<'a>,
}

/// All that a walk through a patch finds.
#[derive(Default)]
pub(super) struct Mentions<'a> {
    /// Those of the modules, in their order, and then the patch's inner ones.
    pub scopes: Vec<Scope<'a>>,
    pub names: Vec<Mention<'a>>,
    /// Each comes before those inside it.
    pub expressions: Vec<(&'a Expression, Slot<'a>)>,
    pub blocks: Vec<&'a Block>,
}
