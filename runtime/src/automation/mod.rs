//! Makes params follow envelopes, in a render or live.
//!
//! An envelope is cut into lines, and the settings are computed at the end of each. Params share a
//! timeline if they need lines of a like length. Each that goes in steps has its own.

mod columns;
mod lane;
mod reader;
mod reading;
mod scheduler;
mod timeline;

pub use lane::Lane;
pub use reading::{from_rows, read};
pub use scheduler::{Automation, BLOCKS_AHEAD};
