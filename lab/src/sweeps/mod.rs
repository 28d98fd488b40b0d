//! Measures a response with a sweep.

mod gaps;
mod measurement;
mod plan;
mod played;
mod take;
mod warnings;

pub use measurement::{Measurement, RecordingStart};
pub use plan::SweepPlan;
pub use take::{Clocks, Take};
