//! Finds and runs the `test` blocks of patches.

mod case;
mod default_golden;
mod evidence;
mod figures;
mod golden;
pub mod reports;
mod runner;
mod stimulus;
mod survey;

pub use case::{Case, find};
pub use runner::{Runner, Verdict};
