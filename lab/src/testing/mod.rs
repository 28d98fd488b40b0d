//! Finds and runs the `test` blocks of patches.

mod artifacts;
mod case;
mod default_golden;
pub(crate) mod figures;
mod golden;
mod golden_uses;
mod patch_files;
pub mod reports;
mod runner;
pub(crate) mod stimulus;

pub use case::{Case, find};
pub use runner::{Runner, TestResult};
