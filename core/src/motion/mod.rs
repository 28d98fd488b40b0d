//! Applies param changes and automation to a running program.
//!
//! A part whose settings change is replaced by a time-varying variant, in a swap that changes no
//! sound. From then on only events with ramp targets go to the audio thread. The targets come from
//! a replay of the program's tape. Where that fails, the patch is compiled again, and [`Motion`]
//! compares the result with what runs. What cannot be smoothed is crossfaded as in a reload, while
//! the variants continue their ramps. Once all have ended, a last swap restores the fixed program.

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
