//! Finds the `test` blocks of patches.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use velour_patchlang::outline_tests;
use velour_runtime::files::golden_folder;
use velour_runtime::{CachingCompiler, Failure, Result};
use walkdir::WalkDir;

/// One test of one file.
#[derive(Clone, Debug)]
pub struct Case {
    pub path: PathBuf,
    pub name: String,
    /// Its place among the file's tests; `None` stands for a file that does not parse.
    pub(super) index: Option<usize>,
    /// What its files are called: its name, made fit for that and unlike the others of its patch.
    pub slug: String,
}

/// The tests of these files and of the patches under these folders, in an order that is the same on
/// every machine. Hidden folders and those called `target` are left out.
pub fn find(paths: &[PathBuf], compiler: &mut CachingCompiler) -> Result<Vec<Case>> {
    let (mut files, mut known) = (BTreeSet::new(), BTreeSet::new());
    for root in paths {
        let is_wanted = |entry: &walkdir::DirEntry| {
            entry.depth() == 0
                || !(entry.file_name().as_encoded_bytes().starts_with(b".")
                    || entry.file_name() == "target")
        };
        for entry in WalkDir::new(root).sort_by_file_name().into_iter().filter_entry(is_wanted) {
            let entry = entry.map_err(|error| {
                Failure::reading(
                    error.path().unwrap_or(root),
                    error.io_error().map_or(error.to_string(), ToString::to_string),
                )
            })?;
            let (path, is_named) = (entry.path(), entry.depth() == 0);
            let is_patch = is_named
                || path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("vel"));
            if is_patch
                && !path.is_dir()
                && known.insert(path.canonicalize().unwrap_or(path.into()))
            {
                files.insert(path.strip_prefix(".").unwrap_or(path).to_owned());
            }
        }
    }
    let mut cases = Vec::new();
    for path in files {
        let Some(tests) =
            compiler.read_patch(&path).ok().and_then(|source| outline_tests(source).ok())
        else {
            cases.push(Case { path, name: "(the file)".into(), index: None, slug: String::new() });
            continue;
        };
        let mut slugs = BTreeSet::new();
        for (index, name) in tests.into_iter().map(|test| test.name).enumerate() {
            let numbered = (2..).map(|number| format!("{}-{number}", slug(&name)));
            let slug = std::iter::once(slug(&name))
                .chain(numbered)
                .find(|slug| slugs.insert(slug.clone()))
                .unwrap_or_default();
            cases.push(Case { path: path.clone(), name, index: Some(index), slug });
        }
    }
    Ok(cases)
}

/// Stored goldens are found by this, so it must never change.
fn slug(name: &str) -> String {
    let lower: String = name.to_lowercase().chars().take(60).collect();
    let words: Vec<&str> = lower
        .split(|character: char| !character.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();
    if words.is_empty() { "test".into() } else { words.join("-") }
}

impl Case {
    /// `patch` is the file that the test is written in, which may be inside a bundle.
    pub(super) fn default_golden(&self, patch: &Path) -> PathBuf {
        golden_folder(patch).join(format!("{}.wav", self.slug))
    }
}
