//! An error of a node or function, before it is given a location in the source.

use std::fmt;
use std::ops::Range;

use crate::host_option::HostOption;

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
    /// For a caller that treats this kind of fault apart from the others.
    #[doc(hidden)]
    pub code: Option<FaultCode>,
    /// What the hint suggests, as alternatives that an editor can apply.
    #[doc(hidden)]
    pub edits: Vec<SuggestedEdit>,
    /// The option that the hint starts with, in the command line's spelling.
    #[doc(hidden)]
    pub option: Option<HostOption>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultCode {
    /// Nothing is wrong with the patch, but a design needs more work than its caller would wait for.
    SlowDesign,
}

/// A change to the text that a fault comes to point at.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SuggestedEdit {
    /// Another name, module, unit or string.
    Respell(String),
    AddUnit(&'static str),
    /// Passes the value through this function.
    Convert(&'static str),
    Invert,
    DivideBy(&'static str),
    /// Adds `name: value` to the call.
    AddArgument(String),
    /// Adds a `use` of this module.
    Import(&'static str),
    /// Turns a name into a call.
    AddCall,
    /// The same for the stage after the last `->`.
    AddCallToStage,
    AddLet,
    RemoveLet,
    /// Closes the opening bracket with this one.
    Close(char),
    /// Writes `:` for the `=` of a named argument.
    UseColon,
    /// Writes `->` for a pipe or the like.
    UseArrow,
    /// Writes `#` for the `//` that was meant to start a comment.
    UseHash,
    /// New text for these bytes of the same file.
    Replace(Range<usize>, String),
}

impl Fault {
    /// A fault of the whole call.
    pub fn new(message: impl Into<String>) -> Self {
        let message = message.into();
        Self { message, hint: None, argument: None, code: None, edits: Vec::new(), option: None }
    }

    /// Adds advice on how to mend it, in place of any that it had.
    #[must_use]
    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), edits: Vec::new(), option: None, ..self }
    }

    /// Adds one way to follow the hint.
    #[doc(hidden)]
    #[must_use]
    pub fn edit(mut self, edit: SuggestedEdit) -> Self {
        self.edits.push(edit);
        self
    }

    /// Adds a hint that starts with `option`, which a host may spell in its own way.
    #[doc(hidden)]
    #[must_use]
    pub fn hint_about(self, option: HostOption, rest: &str) -> Self {
        Self { option: Some(option), ..self.hint(format!("{} {rest}", option.on_command_line())) }
    }

    /// Suggests another spelling.
    #[doc(hidden)]
    #[must_use]
    pub fn did_you_mean(self, meant: &str) -> Self {
        self.hint(format!("did you mean `{meant}`?")).edit(SuggestedEdit::Respell(meant.into()))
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
