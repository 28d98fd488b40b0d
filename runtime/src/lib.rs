//! What every host needs: compiling from files or a bundle, a running instance, audio files and
//! rendering. Sound cards and remote control are behind the feature `devices`.

pub mod adapter;
pub mod api;
pub mod audio;
pub mod automation;
pub mod bench;
pub mod bundle;
pub mod buses;
pub mod choices;
pub mod compiler;
#[cfg(feature = "devices")]
pub mod device;
pub mod editing;
pub mod error;
pub mod files;
pub mod handling;
pub mod in_memory;
pub mod inputs;
pub mod instance;
mod instructions;
pub mod loops;
pub mod notices;
pub mod packing;
#[cfg(feature = "devices")]
pub mod play;
pub mod plugin_files;
pub mod portable_paths;
mod public_error;
#[cfg(feature = "devices")]
pub mod remote;
pub mod render;
#[cfg(feature = "devices")]
pub mod round_trip;
pub mod routing;
pub mod staged;
pub mod stream;
mod tail_detector;

pub use compiler::CachingCompiler;
pub use error::{Failure, Result};
pub use instructions::instruction_set;
pub use notices::Notices;
pub use public_error::ProcessError;
