//! From a patch and its files to a bundle, and back.

mod layout;
mod pack;
mod snapshot;
mod unpack;

pub use pack::{Packed, pack};
pub(crate) use snapshot::{BundleSnapshot, verify};
pub use unpack::{unpack, unpack_bundle};
