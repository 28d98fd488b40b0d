//! The node contract, the graph, the compiler, the engine and its JIT.
//!
//! Data goes one way. A [`Graph`] holds nodes as the patch wrote them. [`compile`] infers its types
//! and lowers each node into a [`Circuit`], the intermediate representation, which has a few kinds
//! of part. An [`Engine`] schedules a circuit and runs it. Nothing here touches a file or a thread,
//! or knows a particular node.

pub mod call;
pub mod circuit;
pub mod compile;
pub mod contract;
pub mod data;
pub mod designs;
pub mod engine;
pub mod fault;
pub mod graph;
pub mod host_option;
mod jit;
pub mod limits;
pub mod motion;
pub mod rate;
pub mod reload;
pub mod schedule;
pub mod signal;
pub mod tape;
pub mod text;

pub use circuit::Circuit;
pub use compile::{Program, compile};
pub use engine::Engine;
pub use fault::Fault;
pub use graph::Graph;
pub use jit::is_jit_refused;
