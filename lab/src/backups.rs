//! Keeps what an output replaces as `NAME.bak`, or else `NAME.2.bak` and so on, since the user may
//! have edited it.

use std::fs;
use std::path::{Path, PathBuf};

use velour_files::staged::{self, Prepared};
use velour_files::{Notices, Result};

/// Writes one file.
pub fn write(path: &Path, contents: &[u8], notices: &Notices) -> Result<()> {
    let backup = names([path]).next().filter(|_| differs(path, contents)).map(|(_, backup)| backup);
    let copy = backup.as_ref().map(|backup| Prepared::copy(path, backup)).transpose()?;
    staged::commit_in_order(copy.into_iter().chain([Prepared::new(path, contents)?]))?;
    backup.inspect(|kept| {
        notices.note(format!("what was there before is kept as {}", kept.display()))
    });
    Ok(())
}

pub(crate) fn differs(path: &Path, new: &[u8]) -> bool {
    path.is_file() && !fs::read(path).is_ok_and(|old| old == new)
}

/// Each path with its backup's. All have the first number that is free.
pub(crate) fn names<const N: usize>(paths: [&Path; N]) -> impl Iterator<Item = (&Path, PathBuf)> {
    let name = |path: &Path, number: u32| {
        path.with_added_extension(if number == 1 { "bak".into() } else { format!("{number}.bak") })
    };
    let is_free =
        |&number: &u32| paths.iter().all(|path| name(path, number).symlink_metadata().is_err());
    let number = (1..).find(is_free).unwrap_or(1);
    paths.into_iter().map(move |path| (path, name(path, number)))
}
