//! The types that the crate `velour` exports for compiling and running a patch. Whatever is public
//! here must stay compatible.

#![warn(missing_docs)]

mod builder;
mod compiler;
mod patch;

pub use builder::{Builder, Signal};
pub use compiler::Compiler;
pub use patch::{Engine, Patch};

pub use crate::public_error::{Error, ProcessError};
