//! Params that a host moves on the audio thread, with no help from another thread.
//!
//! The engine has time-varying parts wherever those params reach, and the audio thread has a replay of the
//! tape to compute their settings. It asks the control thread for a faster engine that has only the
//! time-varying parts which are moving, and leaves that again at the frame at which another param moves.

mod messages;
mod params;
mod publisher;
mod tracker;

pub use params::control_period;
pub use params::{HostBinding, MIN_MOVE, TEMPO_BPM};
pub(super) use publisher::ParamPublisher;
pub(super) use tracker::ParamTracker;
pub use tracker::{HostTime, TrackerStatus};
