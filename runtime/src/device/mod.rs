//! Sound cards, and what runs in their callbacks.

mod callback;
mod capture;
mod converter;
#[cfg(feature = "devices")]
pub mod endpoint;
mod feeder;
mod limiter;
mod meters;
#[cfg(feature = "devices")]
mod pace;
mod recorder;
#[cfg(feature = "devices")]
pub mod sounding;

pub use callback::{Callback, CallbackSetup};
pub use capture::Capture;
pub use feeder::feed;
pub use meters::Meters;
pub use recorder::Recorder;
