//! Makes a running program follow params that move.
//!
//! A part whose settings move gets a stand-in that can glide, by a swap that changes no sound, and
//! from then on only cues. Their settings come from a replay of the program's tape. Where that
//! cannot give them, the patch is compiled again, and [`Motion`] compares the result with what
//! runs. What cannot glide is crossfaded as in a reload, while the stand-ins go on gliding. Once
//! all is still, a last swap brings back the resting program.

mod curvature;
mod dead_branches;
mod delay_range;
mod diff;
mod install;
mod reconcile;
mod specialization;
mod state;
mod timing;
mod traced_parts;
mod tuner;
mod updates;
mod variant_parts;
mod variant_state;

pub use curvature::{Curvature, DirectGains};
pub use diff::can_glide;
pub use specialization::{Match, Specialization};
pub use state::{Motion, PendingSwap, TimeVaryingScope};
pub use timing::Timing;
pub use traced_parts::{ParamRange, replays_to};
pub use tuner::Tuner;
pub use updates::SettingsUpdate;
