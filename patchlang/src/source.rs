//! The text of a patch, with its encoding and line ends normalised.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use velour_core::text;

/// The largest patch file.
pub const MAX_SOURCE_BYTES: usize = 4 << 20;

/// A named text with `\n` line ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    name: String,
    folder: PathBuf,
    /// Shared, since each compilation takes copies.
    text: Arc<str>,
    /// Whether the user cannot edit it, so that errors are better shown at their own call.
    pub(crate) is_built_in: bool,
    /// The param whose value from outside the patch this is.
    pub(crate) set_param: Option<String>,
}

impl Source {
    /// `text` as if it were the file at `path`.
    pub fn new(path: &Path, text: &str) -> Self {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        let folder = path.parent().unwrap_or(Path::new("")).to_owned();
        Self {
            name: path.display().to_string(),
            folder,
            text: text.into(),
            is_built_in: false,
            set_param: None,
        }
    }

    /// The file at `path`, in UTF-8, UTF-16 or Windows-1252.
    pub fn decode(path: &Path, bytes: &[u8]) -> Self {
        Self::new(path, &text::decode(bytes))
    }

    /// Text that is in no file, so that its paths are relative to the working folder.
    pub(crate) fn unfiled(name: String, text: &str) -> Self {
        Self { name, ..Self::new(Path::new(""), text) }
    }

    /// A module of the standard library.
    pub fn standard(name: &str, text: &str) -> Self {
        Self { is_built_in: true, ..Self::unfiled(name.into(), text) }
    }

    pub fn is_standard(&self) -> bool {
        self.is_built_in
    }

    pub(crate) fn with_insertion(&self, offset: usize, text: &str) -> Self {
        let (before, after) = self.text.split_at(offset);
        Self { text: [before, text, after].concat().into(), ..self.clone() }
    }

    pub(crate) fn in_folder(self, folder: &Path) -> Self {
        Self { folder: folder.into(), ..self }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Where its paths start.
    pub fn folder(&self) -> &Path {
        &self.folder
    }
}

/// `text` with the characters replaced that would steer a terminal, or that XML cannot hold. Byte
/// offsets stay as they are.
pub fn printable(text: &str) -> String {
    let is_steering = |c: char| {
        (c.is_control() && c != '\n' && c != '\t')
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    let mut result = String::with_capacity(text.len());
    for character in text.chars() {
        match is_steering(character) {
            true => result.extend(std::iter::repeat_n('?', character.len_utf8())),
            false => result.push(character),
        }
    }
    result
}
