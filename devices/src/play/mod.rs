//! Plays a patch on a sound card while it is edited.

mod open_devices;
mod options;
mod playback;

pub use options::{InputSource, PlayOptions};
pub use playback::{PlayReport, Playback, Status};
