//! How a command ended.

/// How a command ended, when it has said all there is to say.
pub enum Outcome {
    Success,
    Failure,
}
