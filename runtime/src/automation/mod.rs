//! Makes params follow envelopes, in a render or live.
//!
//! An envelope is cut into lines, and the settings are computed at the end of each. Params share a
//! timeline if they need lines of a like length. Each that goes in steps has its own.

mod columns;
mod following;
mod lane;
#[cfg(feature = "devices")]
mod live;
mod reader;
mod reading;
mod timeline;

pub(crate) use following::Automation;
pub use lane::Lane;
#[cfg(feature = "devices")]
pub(crate) use live::{BLOCKS_AHEAD, LiveAutomation};
pub use reading::{from_rows, read};
