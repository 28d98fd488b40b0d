//! Where in a bundle each of a patch's files goes.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use velour_patchlang::normalised;

use crate::bundle::MANIFEST;
use crate::bundle::names::{self, UsedNames};
use crate::portable_paths::{folded, resolve_spelling, with_slashes};

/// The folder for files that were not under the patch's own.
const OUTSIDE: &str = "outside";

/// Equal for two spellings of one file. With links about, the spelling alone does not tell.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Identity {
    spelling: String,
    real: Option<PathBuf>,
}

impl Identity {
    pub fn of(path: &Path) -> Self {
        let (spelling, real) =
            (spelt(path).display().to_string(), resolve_spelling(path).canonicalize().ok());
        Self { spelling: if real.is_some() { folded(&spelling) } else { spelling }, real }
    }
}

fn spelt(path: &Path) -> PathBuf {
    let path = with_slashes(path);
    normalised(&std::path::absolute(&path).unwrap_or(path))
}

/// Files under the patch's folder keep their places, so that their paths need no change.
pub(super) struct FileLayout {
    /// Each file's name in the bundle, and the path that it is read by.
    files: BTreeMap<Identity, (String, PathBuf)>,
    /// The name of each folder that the patch lists.
    folders: BTreeMap<Identity, String>,
    taken: UsedNames,
}

impl FileLayout {
    pub fn new<'a>(
        patch: &'a Path,
        listings: &BTreeMap<PathBuf, Vec<String>>,
        others: impl Iterator<Item = &'a Path>,
    ) -> Self {
        let mut layout =
            Self { files: BTreeMap::new(), folders: BTreeMap::new(), taken: UsedNames::default() };
        layout.taken.claim(MANIFEST);
        let own = spelt(patch);
        let name = portable(own.file_name().unwrap_or_default().as_ref());
        // Text that is in no file has no name to keep.
        let name =
            if own.extension().is_none() && !own.exists() { "patch.vel".into() } else { name };
        layout.add(patch, [name, "patch.vel".into()]);

        let root = own.parent().unwrap_or(&own);
        let inner = |path: &Path| spelt(path).strip_prefix(root).ok().map(portable);
        for (place, (folder, listed)) in listings.iter().enumerate() {
            // A folder of its own, or the listing would gain other files.
            let name = inner(folder).unwrap_or_else(|| format!("{OUTSIDE}-folder-{}", place + 1));
            for file in listed {
                let own = portable(&Path::new(&name).join(file));
                layout.add(&folder.join(file), [own]);
            }
            layout.folders.extend((!name.is_empty()).then(|| (Identity::of(folder), name)));
        }
        let mut others: Vec<_> = others.map(|path| (inner(path), path)).collect();
        others.sort_by_key(|(inner, path)| (inner.is_none(), !with_slashes(path).exists(), *path));
        for (inner, path) in others {
            let name = portable(with_slashes(path).file_name().unwrap_or_default().as_ref());
            let numbered = (2..).map(|number| format!("{OUTSIDE}-{number}/{name}"));
            layout
                .add(path, inner.into_iter().chain([format!("{OUTSIDE}/{name}")]).chain(numbered));
        }
        layout
    }

    pub fn name_of(&self, path: &Path) -> Option<&str> {
        self.files.get(&Identity::of(path)).map(|(name, _)| name.as_str())
    }

    pub fn name_of_folder(&self, path: &Path) -> Option<&str> {
        self.folders.get(&Identity::of(path)).map(String::as_str)
    }

    /// Pairs of a name in the bundle and a path to read.
    pub fn files(&self) -> impl Iterator<Item = &(String, PathBuf)> {
        self.files.values()
    }

    /// Gives a file the first of these names that is free, unless it has one.
    fn add(&mut self, path: &Path, candidates: impl IntoIterator<Item = String>) {
        let identity = Identity::of(path);
        if !self.files.contains_key(&identity)
            && let Some(name) = candidates
                .into_iter()
                .find(|name| name.len() <= names::LONGEST && self.taken.claim(&folded(name)))
        {
            self.files.insert(identity, (name, path.into()));
        }
    }
}

fn portable(relative: &Path) -> String {
    let parts: Vec<_> =
        relative.iter().map(|part| names::portable(&part.to_string_lossy())).collect();
    parts.join("/")
}
