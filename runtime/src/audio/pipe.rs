//! Standard input and output as files.

/// The path that stands for standard input or output.
pub const PIPE: &str = "-";
