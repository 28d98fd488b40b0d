//! Calls of nodes and functions: the values that are passed, the definitions that take them, and
//! what a node builds itself with. Validation, hints and the reference all derive from a definition.

mod arguments;
mod definition;
mod elementwise;
mod envelope;
mod from_value;
mod input;
mod kind;
mod layout;
mod list;
mod node_builder;
mod parameter;
mod traced_parts;
mod types;
mod validation;
mod value;

pub use definition::Registry;
pub use from_value::{FromValue, TracedGain};
pub use input::TapeInput;
pub use kind::Kind;
pub use node_builder::Feedback;
pub use parameter::{Fallback, INPUT, Parameter};
pub use types::{
    Arguments, Body, Build, Definition, Envelope, Environment, Evaluate, Layout, List, NodeBuilder,
    Value, Widths,
};
