//! The files that a patch reads.

mod cache;
mod disk;

pub(crate) use cache::{FileCache, Texts};
pub use disk::{Stamp, read_bytes};
