//! From a patch and its files to a bundle, and back.

mod layout;
mod pack;
mod unpack;

pub use pack::{Packed, pack};
pub use unpack::unpack;
