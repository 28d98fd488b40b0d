//! A patch that runs and changes. It needs no device.

mod link;
mod live_patch;
mod processor;
mod ramp;
mod summary;
mod turn;
mod watch;

pub use link::{Link, News};
pub use live_patch::LivePatch;
pub use processor::{Action, Input};
pub(crate) use processor::{AudioProcessor, CHUNK_FRAMES};
pub(crate) use ramp::Ramp;
pub use summary::describe;
pub use turn::{Turn, position};
pub use watch::Watcher;
