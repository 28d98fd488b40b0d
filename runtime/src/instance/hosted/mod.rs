//! Params that a host moves on the audio thread, with no help from another thread.
//!
//! The engine has stand-ins wherever those params reach, and the audio thread has a replay of the
//! tape to compute their settings. It asks the control thread for a faster engine that has only the
//! stand-ins which are moving, and leaves that again at the frame at which another param moves.

mod follower;
mod messages;
mod params;
mod supplier;

pub(super) use follower::Follower;
pub use follower::{Following, Moment};
pub(crate) use params::control_period;
pub use params::{Binding, LEAST_MOVE, TEMPO_BPM};
pub(super) use supplier::Supplier;
