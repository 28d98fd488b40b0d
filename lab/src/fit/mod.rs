//! Writes patches that imitate a measured response. Each fit starts from an analysis, and is then
//! refined by rendering the patch and measuring it.

pub mod early_part;
pub mod fdn;
pub mod flutter;
pub mod flutter_loop;
pub mod flutter_pulses;
pub mod likeness;
pub mod octaves;
mod solver;
mod workshop;

pub use workshop::{Fitted, Workshop};
