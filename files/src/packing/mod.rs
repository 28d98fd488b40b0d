//! From a patch's sources to a bundle, and from a bundle to a folder.

mod layout;
mod snapshot;
mod unpack;

pub use snapshot::BundleSnapshot;
pub use unpack::extract;
