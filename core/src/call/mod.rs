//! Calls to nodes and functions: values, definitions and their arguments, and the [`NodeBuilder`]
//! that lowers a node into parts. Validation, hints and the reference all derive from a definition.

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
mod quantities;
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
    Arguments, Body, Build, Callable, Definition, Envelope, Environment, Evaluate, Layout, List,
    NodeBuilder, Value, Widths,
};
