//! Velour runs reverbs that are written as text.
//!
//! ```
//! let patch = velour::Compiler::new().compile_str(
//!     "input dry
//!      output wet
//!      wet = (dry + 0.5 * wet) -> delay(2smp)",
//! )?;
//! let mut engine = patch.engine();
//! let mut output = [0.0; 5];
//! engine.process(&[1.0, 0.0, 0.0, 0.0, 0.0], &mut output)?;
//! assert_eq!(output, [0.0, 0.0, 1.0, 0.0, 0.5]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! What this crate exports stays compatible from release to release. The `velour-*` crates that it
//! is built from are internal, and do not.

#![warn(missing_docs)]

mod builder;
mod compiler;
mod controller;
mod error;
mod event;
mod patch;
mod warnings;

pub use builder::{Builder, Signal};
pub use compiler::Compiler;
pub use controller::Controller;
pub use error::Error;
pub use event::Event;
pub use patch::{Engine, Patch};
pub use velour_runtime::instance::{AudioProcessor, Param, ProcessError, Tail};

/// What arguments are worth, for a [`Builder`] and for nodes of your own.
pub mod value {
    pub use velour_core::call::Value;
    pub use velour_core::data::{Decibels, Gain, Hertz, Metres, Quantity, Time};
}

/// What a node of your own is made of. Give its [`Definition`](node::Definition) to
/// [`Compiler::register`].
pub mod node {
    pub use velour_core::Fault;
    pub use velour_core::call::{
        Arguments, Body, Definition, INPUT, Kind, Layout, NodeBuilder, Parameter, Widths,
    };
    pub use velour_core::circuit::{Custom, Wire};
    pub use velour_core::contract::{Io, Processor};
}
