//! Paths that were written on another system.

use std::fs;
use std::path::{Component, Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

/// Links in a circle could double them with each folder.
const MAX_ALIKE: usize = 16;

/// Equal for names that macOS or Windows takes for one: they ignore case, and macOS also whether an
/// accent is a character of its own.
pub fn folded(name: &str) -> String {
    name.to_lowercase().nfc().collect()
}

/// `path` with slashes for Windows' backslashes, unless it is there as it is or could not be here.
pub fn with_slashes(path: &Path) -> PathBuf {
    let text = path.to_str().filter(|text| !cfg!(windows) && text.contains('\\'));
    let text = text.filter(|_| !path.exists() && foreign_root(path).is_none());
    text.map_or(path.into(), |text| text.replace('\\', "/").into())
}

/// The file that `path` means: with slashes, and failing that the only one that is spelt alike.
pub fn resolve_spelling(path: &Path) -> PathBuf {
    let path = with_slashes(path);
    <[PathBuf; 1]>::try_from(case_insensitive_matches(&path)).map_or(path, |[only]| only)
}

/// If `path` is not there, the files that macOS would take it for.
pub fn case_insensitive_matches(path: &Path) -> Vec<PathBuf> {
    if path.exists() {
        return Vec::new();
    }
    let step = |folder: PathBuf, part: Component<'_>| {
        let exact = folder.join(part);
        if exact.exists() {
            return vec![exact];
        }
        let wanted = folded(&part.as_os_str().to_string_lossy());
        let entries = fs::read_dir(Path::new(".").join(&folder)).into_iter().flatten().flatten();
        let names = entries.map(|entry| entry.file_name());
        let alike = names.filter(|name| folded(&name.to_string_lossy()) == wanted);
        alike.map(|name| folder.join(name)).collect()
    };
    let mut found = vec![PathBuf::new()];
    for part in path.components() {
        found = found.into_iter().flat_map(|folder| step(folder, part)).take(MAX_ALIKE).collect();
    }
    found.retain(|path| path.exists());
    found.sort();
    found
}

/// Away from Windows, the rest of `path` from a drive or a network share on. What comes before is
/// the folder of the patch that it was written in.
pub fn foreign_root(path: &Path) -> Option<&str> {
    let text = path.to_str().filter(|_| !cfg!(windows))?;
    let starts = std::iter::once(0).chain(text.match_indices('/').map(|(slash, _)| slash + 1));
    starts.map(|start| &text[start..]).find(|rest| match rest.as_bytes() {
        [drive, b':', b'\\' | b'/', ..] => drive.is_ascii_alphabetic(),
        [b'\\', b'\\', ..] => true,
        _ => false,
    })
}
