//! What can go wrong in a block of audio.

use std::fmt;

use velour_core::engine::Engine;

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

pub fn check_interleaved(
    engine: &Engine,
    input: &[f32],
    output: &[f32],
) -> Result<(), ProcessError> {
    let frames = output.len().checked_div(engine.output_channels()).unwrap_or(0);
    let wanted = (frames * engine.input_channels(), frames * engine.output_channels());
    ((input.len(), output.len()) == wanted).then_some(()).ok_or(ProcessError::BufferSizes)
}
