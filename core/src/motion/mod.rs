//! Makes a running program follow params that move.
//!
//! A part whose settings move gets a stand-in that can glide, by a swap that changes no sound, and
//! from then on only cues. Their settings come from a replay of the program's tape. Where that
//! cannot give them, the patch is compiled again, and [`Motion`] compares the result with what
//! runs. What cannot glide is crossfaded as in a reload, while the stand-ins go on gliding. Once
//! all is still, a last swap brings back the resting program.

mod course;
mod leeway;
mod mobilise;
mod pursuit;
mod sleepers;
mod specialization;
mod stand_ins;
mod state;
mod steering;
mod straightness;
mod survey;
mod targets;
mod timing;
mod tuner;

pub use specialization::{Match, Specialization};
pub use state::{Handover, Motion, TimeVaryingScope};
pub use steering::SettingsUpdate;
pub use straightness::{Bend, DirectGains};
pub use survey::can_glide;
pub use targets::{ParamRange, replays_to};
pub use timing::Timing;
pub use tuner::Tuner;
