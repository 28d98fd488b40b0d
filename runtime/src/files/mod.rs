//! The files that a patch reads.

mod cache;
mod disk;
mod mounted;
mod search;

pub(crate) use cache::{FileCache, Place, Texts};
pub(crate) use disk::version;
pub use disk::{Stamp, golden_folder, read_bytes};
pub(crate) use mounted::Mounted;
pub(crate) use search::{Reach, patches_under};
pub use search::{identity, is_patch_name, patches_in};
