//! Plans a batch: which recordings a folder holds, and where the outputs of each go.

mod destinations;
mod folder;
mod identity;

pub use destinations::{Destinations, numbered};
pub use folder::InputFolder;
