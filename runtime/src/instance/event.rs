//! What a controller has to tell.

#![warn(missing_docs)]

use std::fmt;
use std::time::Instant;

use velour_core::Fault;
use velour_core::reload::Changes;

use crate::public_error::Error;

/// What has happened on the audio thread.
pub(crate) enum ProcessorEvent {
    /// The patch that was sent has started to sound.
    Swapped { at: Instant, changes: Changes },
    /// The culprit is silenced and the rest plays on, with all state cleared.
    BlewUp(Fault),
}

/// What [`Controller::update`](super::Controller::update) has found. It displays as a message for
/// the user.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event {
    /// A watched file was saved and the patch compiled. Its params, latency and tail may be new.
    Reloaded,
    /// A change has begun to sound. This says which nodes were kept, retuned, added and removed.
    Swapped(String),
    /// A save did not compile or does not fit the processor. The last good patch plays on.
    Refused(Error),
    /// A signal grew without bound. It is silenced until the next change, and the rest plays on.
    BlewUp(Error),
    /// Something was dropped, clamped or guessed, or is probably a mistake.
    Remark(String),
}

impl fmt::Display for Event {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Reloaded => formatter.write_str("reloaded"),
            Self::Refused(error) | Self::BlewUp(error) => error.fmt(formatter),
            Self::Swapped(text) | Self::Remark(text) => formatter.write_str(text),
        }
    }
}
