//! An instance as an effect on a track, whose rate and buses are not the patch's to choose.
//!
//! To the instance's pair it adds resampling, a bypass that is as late as the patch, and a copy of
//! the patch's files for a project to store. No patch is refused for its rate or its channels.

mod controller;
mod dry_delay;
mod home;
mod outlet;
mod processor;
mod response;
mod stage;

pub use controller::{InsertController, Pacing, Step};
pub use home::Standing;
pub use outlet::Track;
pub use processor::{InsertProcessor, MOST_FRAMES};
pub use response::listen;
