//! Keeps what a fit is about to replace, as the user may have edited it.

use std::fs;
use std::path::{Path, PathBuf};

use velour_runtime::audio::AudioReader;
use velour_runtime::stream::Clip;
use velour_runtime::{Failure, Notices, Result};

/// Copies the patch and its response to `NAME.bak`, or else `NAME.2.bak` and so on, unless they are
/// already `text` and `early`.
pub(super) fn keep(
    patch_path: &Path,
    early_path: &Path,
    text: &[u8],
    early: &Clip,
    notices: &Notices,
) -> Result<()> {
    let stored = || Clip::collect(&mut AudioReader::open_file(early_path, &Notices::ignored())?);
    let is_same = |clip: Clip| clip.format == early.format && clip.samples == early.samples;
    let is_patch_new = patch_path.is_file() && !fs::read(patch_path).is_ok_and(|old| old == text);
    let is_early_new = early_path.is_file() && !stored().is_ok_and(is_same);
    if !is_patch_new && !is_early_new {
        return Ok(());
    }
    let is_free = |&number: &u32| {
        [patch_path, early_path].iter().all(|path| name(path, number).symlink_metadata().is_err())
    };
    let (number, mut copies) = ((1..).find(is_free).unwrap_or(1), Vec::new());
    for path in [patch_path, early_path].into_iter().filter(|path| path.is_file()) {
        let copy = name(path, number);
        fs::copy(path, &copy).map_err(|error| Failure::writing(&copy, error))?;
        copies.push(copy.display().to_string());
    }
    notices.note(format!("what was there before is kept as {}", copies.join(" and ")));
    Ok(())
}

fn name(path: &Path, number: u32) -> PathBuf {
    path.with_added_extension(if number == 1 { "bak".into() } else { format!("{number}.bak") })
}
