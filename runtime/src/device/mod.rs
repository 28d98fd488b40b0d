//! Sound cards, and what runs in their callbacks.

mod callback;
mod capture;
mod converter;
pub mod endpoint;
mod feeder;
mod limiter;
mod meters;
mod pace;
mod patchbay;
mod recorder;
pub mod sounding;

pub use callback::{Callback, CallbackSetup};
pub use capture::Capture;
pub use feeder::feed;
pub use meters::Meters;
pub use patchbay::{Input, Prober};
pub use recorder::Recorder;
