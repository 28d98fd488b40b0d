//! What a controller has to tell.

use std::fmt;

use velour_runtime::control_loop::Report;
use velour_runtime::instance::summary;

use crate::error::Error;

/// What [`Controller::update`](crate::Controller::update) has found. It displays as a message for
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

impl Event {
    pub(crate) fn of(report: Report) -> Option<Self> {
        Some(match report {
            Report::Swapped(changes) => Self::Swapped(summary(&changes)),
            Report::BlewUp(fault) => Self::BlewUp(Error::of(fault)),
            Report::Reloaded { .. } => Self::Reloaded,
            Report::Applied(_, outcome) => Self::Refused(outcome.err()?.into()),
            Report::Refused(failure) | Report::AutomationFailed(failure) => {
                Self::Refused(failure.into())
            }
        })
    }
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
