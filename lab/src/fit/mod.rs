//! Writes patches that imitate a measured response. Each fit starts from an analysis, and is then
//! refined by rendering the patch and measuring it.

mod context;
mod early_part;
mod flutter;
mod flutter_loop;
mod flutter_patch;
pub mod flutter_pulses;
mod flutter_search;
mod job;
mod octaves;
mod report;
mod residuals;
mod room;
mod saving;
mod warnings;

pub use context::FitContext;
pub use job::{FitModel, LoadedModel, fit_in_memory, run};
pub use room::RoomOptions;
