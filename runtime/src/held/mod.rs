//! Patches as values, for a host such as Python that keeps them in memory and steps them itself.

mod basis;
mod given;
mod patch;
mod stepper;

pub use given::Given;
pub use patch::HeldPatch;
pub use stepper::Stepper;
