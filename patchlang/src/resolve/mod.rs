//! Name resolution: one walk over the syntax tree, whose result the evaluator and the editor share.
//!
//! A name is looked up in the enclosing scopes, then in the user's imports, the standard library's,
//! the built-ins and last the prelude.

mod callables;
mod constants;
mod faults;
mod names;
mod references;
mod symbols;
mod walk;

pub(crate) use self::constants::AUTO;
pub use self::constants::CONSTANTS;
pub(crate) use self::faults::{unknown_argument, usage};
pub(crate) use self::names::{Names, Resolved, Unresolved, figures};
pub(crate) use self::references::{CallForm, CallSite, ExpressionSlot, Reference, ReferenceKind};
pub(crate) use self::symbols::{Namespace, Role, Symbol, declared};
