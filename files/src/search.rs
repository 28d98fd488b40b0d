//! Finds patches in folders.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use velour_patchlang::normalised;
use walkdir::{DirEntry, WalkDir};

use crate::error::{Failure, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SearchDepth {
    OneFolder,
    AllBelow,
}

/// These files and the patches under these folders, each once, in an order that is the same on
/// every machine.
pub fn patches_in(paths: &[PathBuf]) -> Result<BTreeSet<PathBuf>> {
    let (mut files, mut known) = (BTreeSet::new(), BTreeSet::new());
    for path in paths.iter().flat_map(|root| patches_under(root, SearchDepth::AllBelow)) {
        let path = path?;
        if known.insert(identity(&path)) {
            files.insert(path.strip_prefix(".").unwrap_or(&path).to_owned());
        }
    }
    Ok(files)
}

/// Hidden folders and those called `target` are left out. A `root` that is a file counts as a patch.
pub fn patches_under(root: &Path, reach: SearchDepth) -> impl Iterator<Item = Result<PathBuf>> {
    let is_wanted = |entry: &DirEntry| {
        let name = entry.file_name();
        entry.depth() == 0 || !(name.as_encoded_bytes().starts_with(b".") || name == "target")
    };
    let walk =
        WalkDir::new(root).max_depth(if reach == SearchDepth::OneFolder { 1 } else { usize::MAX });
    walk.sort_by_file_name().into_iter().filter_entry(is_wanted).filter_map(
        move |entry| match entry {
            Ok(entry) => {
                let is_patch = entry.depth() == 0 || is_patch_name(entry.path());
                (is_patch && !entry.path().is_dir()).then(|| Ok(entry.into_path()))
            }
            Err(error) => {
                let reason = error.io_error().map_or(error.to_string(), ToString::to_string);
                Some(Err(Failure::reading(error.path().unwrap_or(root), reason)))
            }
        },
    )
}

pub fn is_patch_name(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("vel"))
}

/// What all the paths of one file have in common. The file need not exist.
pub fn identity(path: &Path) -> PathBuf {
    let in_real_folder =
        || Some(Path::new(".").join(path.parent()?).canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_real_folder).unwrap_or_else(|| normalised(path))
}
