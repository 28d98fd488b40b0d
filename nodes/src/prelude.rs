//! What nearly every node and function needs in order to declare and build itself.

pub use velour_core::Fault;
pub use velour_core::call::{
    Arguments, Body, Definition, Environment, Fallback, INPUT, Kind, Layout, NodeBuilder,
    Parameter, Value, Widths,
};
pub use velour_core::circuit::{Custom, Wire};
pub use velour_core::contract::{Io, Processor};
pub use velour_core::data::{Dimension, Quantity};
pub use velour_core::tape::Traced;
