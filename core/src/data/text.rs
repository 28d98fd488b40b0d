//! Strings, which may be paths.

use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A string that remembers where it was written, in case it is a path.
#[derive(Clone, Debug, Hash)]
pub struct Text {
    content: Arc<str>,
    folder: Arc<Path>,
}

impl Text {
    /// `content`, written in a file in `folder`.
    pub fn new(content: &str, folder: &Path) -> Self {
        Self { content: content.into(), folder: folder.into() }
    }

    /// The string itself.
    pub fn as_str(&self) -> &str {
        &self.content
    }

    /// The file that the string names.
    pub fn to_path(&self) -> PathBuf {
        self.folder.join(&*self.content)
    }
}
