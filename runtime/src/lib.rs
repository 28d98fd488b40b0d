//! The outside world: files, and rendering from one to another.

pub mod audio;
pub mod bench;
pub mod compiler;
pub mod error;
pub mod loops;
pub mod notices;
pub mod render;
pub mod staged;
pub mod stream;

pub use compiler::Compiler;
pub use error::{Error, Result};
pub use notices::Notices;
