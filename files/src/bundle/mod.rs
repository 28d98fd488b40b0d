//! A patch, its param values and its files, as one zip file. `docs/bundles.md` gives the format.

mod archive;
mod contents;
pub mod names;

pub use archive::is_bundle;
pub(crate) use archive::{MANIFEST, SIGNATURE, check_size};
pub use archive::{read, write};
pub use contents::Bundle;
