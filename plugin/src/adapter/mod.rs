//! An instance as an effect on a track, whose rate and buses are not the patch's to choose.
//!
//! To the instance's pair it adds resampling, a bypass that is as late as the patch, and a copy of
//! the patch's files for a project to store. No patch is refused for its rate or its channels.

mod controller;
mod editing;
mod link;
mod processor;
mod resampled;
mod response;
mod source_file;
mod window_edit;

pub use controller::AdapterController;
pub use editing::EditorSource;
pub use link::TrackLayout;
pub use processor::{AdapterProcessor, MAX_FRAMES};
pub use response::measure_tail;
pub use source_file::SyncStatus;
pub use window_edit::WindowEdit;
