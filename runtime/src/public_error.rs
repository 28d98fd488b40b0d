//! The errors that the crate `velour` exports.

use std::fmt;

use velour_core::Fault;
use velour_patchlang::Style;

use crate::error::Failure;

/// Why [`Engine::process`] failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProcessError {
    /// The input and the output do not hold the same whole number of frames.
    BufferSizes,
    /// A signal grew without bound. The rest of the output is silence; call [`Engine::reset`].
    BlewUp,
}

impl fmt::Display for ProcessError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::BufferSizes => {
                "the input and the output must hold the same whole number of frames"
            }
            Self::BlewUp => "a signal grew without bound",
        })
    }
}

impl std::error::Error for ProcessError {}

/// Why a patch did not compile. It displays each mistake with its line.
pub struct Error(pub(crate) Failure);

impl Error {
    pub(crate) fn of(fault: Fault) -> Self {
        Self(fault.into())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Failure::Patch(diagnostics) => diagnostics
                .iter()
                .try_for_each(|diagnostic| formatter.write_str(&diagnostic.render(Style::Plain))),
            other => other.fmt(formatter),
        }
    }
}

/// The same as `Display`, since this is what `unwrap` and `main` show.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {}
