//! The tape: a record of how settings depend on params, which can be run again for new values.
//!
//! While a patch compiles, arithmetic on a [`Traced`] number that depends on a param is recorded on
//! a [`Tape`]. A branch on such a number is recorded as a *guard*. A [`Replay`] runs the
//! instructions that a change reaches, and gives the numbers that a compilation would give for as
//! long as the guards hold. A param whose value is read in any other way is *pinned*: it has to be
//! compiled for each value.

mod instruction;
mod program;
mod recorder;
mod replay;
mod traced;

pub use instruction::{ParamSet, TapeSlot};
pub use program::Tape;
pub use recorder::record;
pub use replay::Replay;
pub(crate) use traced::Pair;
pub use traced::Traced;
