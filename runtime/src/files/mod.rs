//! The files that a patch reads.

mod cache;
mod disk;
mod mounted;
mod search;

pub(crate) use cache::{FileCache, FileLocation, Texts};
pub(crate) use disk::version;
pub use disk::{FileStamp, golden_folder, read_bytes};
pub(crate) use mounted::MountedBundle;
pub(crate) use search::{SearchDepth, patches_under};
pub use search::{identity, is_patch_name, patches_in};
