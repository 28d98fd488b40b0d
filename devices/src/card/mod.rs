//! Sound cards, and what runs in their callbacks.

mod callback;
mod capture;
pub mod cards;
pub mod choice;
mod converter;
pub mod duplex;
pub mod endpoint;
mod feeder;
pub mod health;
mod input_router;
mod limiter;
mod meters;
pub mod names;
mod pace;
mod recorder;

pub use callback::{Callback, CallbackSetup};
pub use capture::Capture;
pub use cpal;
pub use feeder::feed;
pub use input_router::{Input, Prober};
pub use meters::Meters;
pub use recorder::OutputRecorder;
