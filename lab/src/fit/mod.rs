//! Writes patches that imitate a measured response. Each fit starts from an analysis, and is then
//! refined by rendering the patch and measuring it.

mod early_part;
mod flutter;
mod flutter_loop;
mod flutter_patch;
pub mod flutter_pulses;
mod job;
mod likeness;
mod octaves;
mod report;
mod room;
mod saving;
mod solver;
mod verdict;
mod workshop;

pub use job::{Imitation, Model, imitate, run};
pub use workshop::Workshop;
