//! The outside world: files, rendering from one to another, and playing live.

pub mod api;
pub mod audio;
pub mod bench;
pub mod compiler;
pub mod device;
pub mod error;
pub mod instance;
pub mod loops;
pub mod notices;
#[cfg(feature = "devices")]
pub mod play;
mod public_error;
pub mod remote;
pub mod render;
mod ring_out;
pub mod round_trip;
pub mod routing;
pub mod staged;
pub mod stream;

pub use compiler::CachingCompiler;
pub use error::{Failure, Result};
pub use notices::Notices;
