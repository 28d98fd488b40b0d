//! Tells whether two paths lead to one file, with no file held open.

use std::fs;
use std::path::{Component, Path, PathBuf, absolute};

#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) enum FileIdentity {
    /// The device and the inode, which hard links share.
    #[cfg(unix)]
    Inode(u64, u64),
    Path(PathBuf),
}

impl FileIdentity {
    /// The file need not exist.
    pub fn of(path: &Path) -> Self {
        let path = real_path(path);
        #[cfg(unix)]
        if let Ok(found) = fs::metadata(&path) {
            use std::os::unix::fs::MetadataExt;
            return Self::Inode(found.dev(), found.ino());
        }
        Self::Path(path)
    }
}

/// Where `path` leads, through links, once its missing folders have been made.
pub(super) fn real_path(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| {
        let mut real = PathBuf::new();
        for component in absolute(path).as_deref().unwrap_or(path).components() {
            match component {
                Component::ParentDir => _ = real.pop(),
                Component::Normal(name) => {
                    real.push(name);
                    real = fs::canonicalize(&real).unwrap_or(real);
                }
                _ => real.push(component),
            }
        }
        real
    })
}

/// Whether `folder`, or the nearest one above it that exists, takes `a.wav` for `A.wav`.
pub(super) fn ignores_case(folder: &Path) -> bool {
    let real = real_path(folder);
    let existing = real.ancestors().find(|folder| folder.is_dir()).unwrap_or(&real);
    let trial = tempfile::Builder::new().prefix(".velour-").suffix(".part").tempfile_in(existing);
    trial.ok().is_none_or(|file| file.path().with_extension("PART").exists())
}
