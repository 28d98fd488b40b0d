//! The errors that the crate `velour` exports.

use std::fmt;

use velour_core::Fault;
use velour_core::engine::Engine;
use velour_patchlang::Style;

use crate::error::Failure;

/// Why a block was not processed, or not as it was given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProcessError {
    /// The input and the output do not hold the same whole number of frames.
    BufferSizes,
    /// A signal grew without bound. The rest of the output is silence. An `Engine` must be reset; an
    /// `AudioProcessor` recovers once its controller has been updated.
    BlewUp,
    /// An `AudioProcessor` was given samples that are not finite, and took them for silence.
    InputNotFinite,
}

impl fmt::Display for ProcessError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::BufferSizes => {
                "the input and the output must hold the same whole number of frames"
            }
            Self::BlewUp => "a signal grew without bound",
            Self::InputNotFinite => "the input has a sample that is not a finite number",
        })
    }
}

impl std::error::Error for ProcessError {}

pub(crate) fn check_interleaved(
    engine: &Engine,
    input: &[f32],
    output: &[f32],
) -> Result<(), ProcessError> {
    let frames = output.len().checked_div(engine.output_channels()).unwrap_or(0);
    let wanted = (frames * engine.input_channels(), frames * engine.output_channels());
    ((input.len(), output.len()) == wanted).then_some(()).ok_or(ProcessError::BufferSizes)
}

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
