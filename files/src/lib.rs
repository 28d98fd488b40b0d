//! All that Velour reads and writes: a patch's sources, audio files, bundles and a plug-in's files.
//!
//! Text and bundles in memory need no disk. Outputs appear whole or not at all.

pub mod audio;
pub mod batch;
pub mod bundle;
pub mod disk;
mod error;
pub mod inputs;
pub mod notices;
pub mod packing;
pub mod plugin_files;
pub mod portable_paths;
pub mod search;
pub mod sources;
pub mod staged;
pub mod stored;
pub mod stream;
#[cfg(feature = "watch")]
pub mod watch;

pub use error::{Failure, Result};
pub use notices::Notices;
