//! Why a patch did not compile or could not change.

use std::fmt;

use velour_core::Fault;
use velour_files::Failure;
use velour_patchlang::Style;

/// Why a patch did not compile or could not change. It displays each mistake with its line.
pub struct Error(pub(crate) Failure);

impl Error {
    pub(crate) fn of(fault: Fault) -> Self {
        Self(fault.into())
    }
}

#[doc(hidden)]
impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        Self(failure)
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
