//! The file of a golden that its test does not name.
//!
//! It is named after the test. Where two tests' names give one slug, a hash of each name is added. Such
//! goldens may instead be numbered in the order of their tests, until `--update` renames them.

use std::path::{Path, PathBuf};

use velour_files::Result;
use velour_files::bundle::names;
use velour_files::disk::golden_folder;
use velour_runtime::CachingCompiler;

use super::case::Case;

pub(super) struct GoldenFile {
    pub path: PathBuf,
    /// The numbered goldens of this test and of those like it, unless it has a hashed one. Its own is first.
    pub numbered: Vec<PathBuf>,
}

impl GoldenFile {
    pub fn default_of(case: &Case, compiler: &CachingCompiler, is_update: bool) -> Result<Self> {
        let folder = golden_folder(Path::new(compiler.sources().main()?.name()));
        let file = |slug: &String| folder.join(format!("{slug}.wav"));
        let (hashed, plain) = (file(&case.hashed_slug()), file(&case.slug));
        if compiler.sources().can_find(&hashed) {
            return Ok(Self { path: hashed, numbered: Vec::new() });
        }
        let is_ambiguous = !case.numbered_slugs.is_empty();
        let is_hashed = match compiler.sources().can_find(&plain) {
            true => is_ambiguous && is_update && !compiler.sources().is_bundled(),
            // Windows takes `aux.wav` for a device.
            false => is_ambiguous || !names::is_portable(&case.slug),
        };
        let numbered =
            case.numbered_slugs.iter().map(file).filter(|path| compiler.sources().can_find(path));
        Ok(Self { path: if is_hashed { hashed } else { plain }, numbered: numbered.collect() })
    }
}
