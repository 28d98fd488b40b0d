//! A command's exit status.

/// For a command that has already reported its own errors.
pub enum Outcome {
    Success,
    Failure,
    /// By Ctrl-C, after which it has saved its work.
    Interrupted,
}
