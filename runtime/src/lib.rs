//! What every host needs: compiling from files or a bundle, a running instance, audio files and
//! rendering. Sound cards and remote control are behind the feature `devices`.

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
pub mod held;
pub mod inputs;
pub mod insert;
pub mod instance;
mod instructions;
pub mod loops;
pub mod notices;
pub mod packing;
#[cfg(feature = "devices")]
pub mod play;
pub mod plugin_files;
mod public_error;
#[cfg(feature = "devices")]
pub mod remote;
pub mod render;
mod ring_out;
#[cfg(feature = "devices")]
pub mod round_trip;
pub mod routing;
pub mod spelling;
pub mod staged;
pub mod stream;

pub use compiler::CachingCompiler;
pub use error::{Failure, Result};
pub use instructions::instruction_set;
pub use notices::Notices;
pub use public_error::ProcessError;
