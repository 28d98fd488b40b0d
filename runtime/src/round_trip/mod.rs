//! Finds how long a device's output takes to come back to its input, and notices when that changes.

#[cfg(feature = "devices")]
mod calibration;
mod loopback;
mod probe;
mod slip;

#[cfg(feature = "devices")]
pub(crate) use calibration::Calibration;
pub use loopback::Loopback;
pub use probe::Probe;
pub use slip::{SlipFeed, SlipWatch};
