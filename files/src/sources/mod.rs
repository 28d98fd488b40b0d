//! The files that a compilation has read.
//!
//! A [`SourceLoader`] reads them and gives an immutable [`Sources`]. That is enough to compile the
//! patch again whatever has become of its files, to pack it as a bundle, and to know what to watch.

mod contents;
mod loader;
mod location;
mod mounted;

pub use contents::Sources;
pub use loader::SourceLoader;
pub use location::FileLocation;
pub use mounted::{IN_MEMORY, MountedBundle};
