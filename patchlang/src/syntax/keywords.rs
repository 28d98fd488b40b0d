//! The language's keywords.

/// These cannot be names.
pub(crate) const RESERVED: [&str; 11] =
    ["let", "return", "for", "in", "if", "else", "and", "or", "not", "true", "false"];

/// These open a statement at the top of a patch.
pub(crate) const STATEMENTS: [&str; 10] =
    ["input", "output", "param", "let", "block", "use", "rate", "require", "preset", "test"];

/// These open one in a test.
pub(crate) const CLAUSES: [&str; 6] = ["expect", "set", "automate", "input", "length", "rate"];
