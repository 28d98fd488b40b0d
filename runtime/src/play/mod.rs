//! Plays a patch on a sound card while it is edited.

mod open_devices;
mod options;
pub mod playback;

pub use options::{PlayOptions, Sound};
