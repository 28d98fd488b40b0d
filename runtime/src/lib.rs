//! What every host needs: compiling, a running instance with its control loop, automation and
//! offline rendering.
//!
//! Without the feature `os`, it uses no thread or clock, and text and bundles need no disk.

pub mod automation;
#[cfg(feature = "os")]
pub mod bench;
pub mod choices;
pub mod compiler;
pub mod control_loop;
pub mod handling;
pub mod instance;
mod instructions;
pub mod io_layout;
pub mod linear;
mod linearity;
pub mod loops;
mod os;
pub mod packing;
pub mod presets;
pub mod ranges;
pub mod render;
pub mod stability;
mod tail_detector;

pub use compiler::CachingCompiler;
pub use instructions::instruction_set;
