//! What a project stores of an edit in the window.

use serde::{Deserialize, Serialize};

/// Marks a patch as edited in the window.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
pub struct WindowEdit {
    /// `None` unless the edit began with a file's text.
    pub of_file: Option<FileEdit>,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub struct FileEdit {
    /// What the file held.
    pub(super) base: String,
    /// As it was typed. In a stored copy, its paths may have been rewritten.
    pub(super) text: String,
}
