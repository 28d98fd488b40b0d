//! A command's exit status.

/// For a command that has already reported its own errors.
pub enum Outcome {
    Success,
    Failure,
}
