//! Each place where a patch's text has a name, and what the name is used as there.

use super::symbols::Role;
use crate::syntax::ast::{Call, Name};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum CallForm {
    Plain,
    /// After `->`, which gives its first argument.
    Piped,
    /// After `expect`.
    Figure,
}

#[derive(Clone, Copy)]
pub(crate) struct CallSite<'a> {
    pub call: &'a Call,
    pub form: CallForm,
}

/// What an expression is the whole of.
#[derive(Clone, Copy)]
pub(crate) enum ExpressionSlot<'a> {
    /// By its place among those that the call writes.
    Argument(CallSite<'a>, usize),
    /// The value of `set`.
    Setting(&'a Name),
    Other,
}

#[derive(Clone, Copy)]
pub(crate) enum ReferenceKind<'a> {
    Declaration(Role<'a>),
    Value {
        alias: Option<&'a Name>,
        slot: ExpressionSlot<'a>,
    },
    Callee(CallSite<'a>),
    Label(CallSite<'a>, usize),
    Alias,
    /// After `set` or `automate`.
    Param,
    Stimulus,
}

#[derive(Clone, Copy)]
pub(crate) struct Reference<'a> {
    pub name: &'a Name,
    pub scope: usize,
    pub usage: ReferenceKind<'a>,
}
