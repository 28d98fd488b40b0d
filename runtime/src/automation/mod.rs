//! Makes params follow envelopes, in a render or live.
//!
//! Quick params share a timeline, whose lines are as short as accuracy needs. Costly ones share
//! another with longer lines, and each that is slow or goes in steps has its own.

mod columns;
mod following;
mod lane;
#[cfg(feature = "devices")]
mod live;
mod reading;
mod terrain;
mod timeline;
mod track;

pub(crate) use following::Automation;
pub use lane::Lane;
#[cfg(feature = "devices")]
pub(crate) use live::{BLOCKS_AHEAD, LiveAutomation};
pub use reading::{from_rows, read};
