//! The file of a golden that its test does not name.
//!
//! It is named after the test. Where two tests' names give one slug, a hash of each name is added. Such
//! goldens may instead be numbered in the order of their tests, until `--update` renames them.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use velour_files::Result;
use velour_files::bundle::names;
use velour_files::disk::golden_folder;
use velour_files::portable_paths::{case_insensitive_matches, folded, with_slashes};
use velour_files::sources::Sources;

use super::case::Case;

pub(super) struct GoldenFile {
    pub path: PathBuf,
    /// The numbered goldens of this test and of those like it, unless it has a hashed one. Its own is first.
    pub numbered: Vec<PathBuf>,
}

/// Where a patch's default goldens are.
pub(super) struct GoldenFolder {
    sources: Arc<Sources>,
    path: PathBuf,
    /// Looking for a missing file under other spellings lists the folder, so that is done once.
    folded_names: HashSet<String>,
}

impl GoldenFolder {
    pub fn of(sources: Arc<Sources>) -> Result<Self> {
        let path = golden_folder(Path::new(sources.main()?.name()));
        let on_disk = with_slashes(&path);
        let folders = case_insensitive_matches(&on_disk).into_iter().chain([on_disk]);
        let entries = folders.flat_map(fs::read_dir).flatten().flatten();
        let folded_names =
            entries.map(|entry| folded(&entry.file_name().to_string_lossy())).collect();
        Ok(Self { sources, path, folded_names })
    }

    pub fn default_of(&self, case: &Case, is_update: bool) -> GoldenFile {
        if let Some(path) = self.find(&case.hashed_slug()) {
            return GoldenFile { path, numbered: Vec::new() };
        }
        let is_ambiguous = !case.numbered_slugs.is_empty();
        let is_hashed = match self.find(&case.slug) {
            Some(_) => is_ambiguous && is_update && !self.sources.is_bundled(),
            // Windows takes `aux.wav` for a device.
            None => is_ambiguous || !names::is_portable(&case.slug),
        };
        let slug = if is_hashed { &case.hashed_slug() } else { &case.slug };
        GoldenFile {
            path: self.path.join(file_name(slug)),
            numbered: case.numbered_slugs.iter().filter_map(|slug| self.find(slug)).collect(),
        }
    }

    fn find(&self, slug: &str) -> Option<PathBuf> {
        let name = file_name(slug);
        let path = self.path.join(&name);
        let may_exist = self.sources.is_bundled()
            || self.folded_names.contains(&folded(&name))
            || path.exists();
        (may_exist && self.sources.can_find(&path)).then_some(path)
    }
}

fn file_name(slug: &str) -> String {
    format!("{slug}.wav")
}
