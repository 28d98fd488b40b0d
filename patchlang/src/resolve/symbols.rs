//! Declarations, and the scopes that hold them.

use std::collections::BTreeMap;

use crate::diagnostic::Span;
use crate::syntax::ast::{Block, Expression, Name, ParamDeclaration, PortSide, Statement};

/// A block and a value can have the same name.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Namespace {
    Values,
    Blocks,
    Aliases,
}

#[derive(Clone, Copy)]
pub(crate) enum Role<'a> {
    Input,
    Output,
    Signal,
    Let(&'a Expression),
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

    /// Whether a file that uses the one with the declaration sees it.
    pub fn is_exported(self) -> bool {
        matches!(self, Self::Let(_) | Self::Param(_) | Self::Block(_))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Symbol<'a> {
    pub name: &'a Name,
    pub role: Role<'a>,
    /// From the name to the end of its declaration.
    pub extent: Span,
    /// Filled in when it is added to a scope.
    pub scope: usize,
}

impl<'a> Symbol<'a> {
    pub fn new(name: &'a Name, role: Role<'a>, last: Span) -> Self {
        Self { name, role, extent: name.span.to(last), scope: 0 }
    }

    pub fn key(&self) -> (Namespace, &'a str) {
        (self.role.namespace(), &self.name.text)
    }
}

#[derive(Default)]
pub(crate) struct LexicalScope<'a> {
    pub parent: Option<usize>,
    pub module: usize,
    /// How many blocks and loops enclose it, which is also the depth of its frames in an evaluation.
    pub depth: usize,
    /// Whether a symbol is visible only after its declaration, as arguments are to their defaults.
    pub is_sequential: bool,
    pub symbols: BTreeMap<(Namespace, &'a str), Symbol<'a>>,
}

impl LexicalScope<'_> {
    /// Whether a name at `offset` sees one of its symbols.
    pub fn shows(&self, symbol: &Symbol<'_>, offset: usize) -> bool {
        !self.is_sequential || symbol.extent.end <= offset
    }
}

/// What a statement declares.
pub(crate) fn declared(statement: &Statement) -> Option<Symbol<'_>> {
    Some(match statement {
        Statement::Port { direction, name, width, .. } => {
            let role = if *direction == PortSide::Input { Role::Input } else { Role::Output };
            Symbol::new(name, role, width.as_ref().map_or(name.span, |width| width.span))
        }
        Statement::Signal { name, definition } => Symbol::new(name, Role::Signal, definition.span),
        Statement::Let { name, value } => Symbol::new(name, Role::Let(value), value.span),
        Statement::Param(param) => {
            let last = param.allowed.as_deref().unwrap_or(&param.default);
            Symbol::new(&param.name, Role::Param(param), last.span)
        }
        Statement::Block(block) => Symbol::new(&block.name, Role::Block(block), block.span),
        Statement::Use { alias: Some(alias), .. } => Symbol::new(alias, Role::Alias, alias.span),
        Statement::Use { .. }
        | Statement::Rate(_)
        | Statement::Require { .. }
        | Statement::Preset(_)
        | Statement::Test(_) => {
            return None;
        }
    })
}

pub(super) fn arguments_of(block: &Block) -> impl Iterator<Item = Symbol<'_>> {
    block.parameters.iter().map(|(name, default)| {
        Symbol::new(
            name,
            Role::Argument,
            default.as_ref().map_or(name.span, |default| default.span),
        )
    })
}
