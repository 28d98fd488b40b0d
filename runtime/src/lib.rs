//! The outside world: files, rendering from one to another, and playing live.

pub mod analysis;
pub mod api;
pub mod audio;
pub mod bench;
pub mod compiler;
pub mod error;
pub mod fit;
pub mod live;
pub mod loops;
pub mod notices;
pub mod parallel;
mod public_error;
pub mod render;
pub mod residual;
pub mod routing;
pub mod staged;
pub mod stream;
pub mod testing;

pub use compiler::CachingCompiler;
pub use error::{Failure, Result};
pub use notices::Notices;
