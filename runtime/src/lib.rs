//! The outside world: files, rendering from one to another, and playing live.

pub mod api;
pub mod audio;
pub mod bench;
pub mod compiler;
pub mod error;
pub mod live;
pub mod loops;
pub mod notices;
mod public_error;
pub mod render;
pub mod routing;
pub mod staged;
pub mod stream;

pub use compiler::CachingCompiler;
pub use error::{Failure, Result};
pub use notices::Notices;
