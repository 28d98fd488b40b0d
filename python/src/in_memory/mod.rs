//! Patches as values, for a host such as Python that keeps them in memory and steps them itself.

mod block_processor;
mod patch;
mod shared;
mod value;

pub use block_processor::BlockProcessor;
pub use patch::InMemoryPatch;
pub use value::ParamValue;
