//! Notices when a patch's files are saved.

mod debouncer;
mod watcher;

pub use debouncer::SaveDebouncer;
pub use watcher::{Detection, Watcher};
