//! An error of a node or function, before it is given a location in the source.

use std::fmt;

/// A mistake in how a node or function is used.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// What is wrong.
    pub message: String,
    /// What to write instead.
    pub hint: Option<String>,
    /// The argument to point at, if it is not the whole call.
    pub argument: Option<&'static str>,
}

impl Fault {
    /// A fault of the whole call.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), hint: None, argument: None }
    }

    /// Adds advice on how to mend it.
    #[must_use]
    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    /// Points at one argument.
    #[must_use]
    pub fn at(self, argument: &'static str) -> Self {
        Self { argument: Some(argument), ..self }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Fault {}

/// "1 channel", "2 channels".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
