//! Finds how long a device's output takes to come back to its input, and notices when that changes.

mod calibration;
mod loopback;
mod probe;
mod slip;

pub(crate) use calibration::Calibration;
pub use loopback::Loopback;
pub use probe::LatencyProbe;
pub use slip::{SlipFeed, SlipWatch};
