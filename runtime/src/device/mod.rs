//! Sound cards, and what runs in their callbacks.

mod callback;
mod capture;
pub mod cards;
pub mod choice;
mod converter;
pub mod endpoint;
mod feeder;
pub mod health;
mod limiter;
mod meters;
pub mod names;
mod pace;
mod patchbay;
mod recorder;
pub mod sounding;

pub use callback::{Callback, CallbackSetup};
pub use capture::Capture;
pub use cpal;
pub use feeder::feed;
pub use meters::Meters;
pub use patchbay::{Input, Prober};
pub use recorder::Recorder;
