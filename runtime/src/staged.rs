//! Output files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf, absolute};
use std::sync::{Mutex, PoisonError};

use tempfile::TempPath;
use velour_core::Fault;

use crate::spelling::meant;
use crate::{Failure, Result};

/// Every temporary file that is not yet in its place.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A file that is written under a temporary name beside its destination. Dropping it leaves the
/// destination as it was.
pub struct StagedFile {
    file: File,
    destination: PathBuf,
    /// `None` for a device or a pipe, which can only be written in place.
    temporary: Option<TempPath>,
}

impl StagedFile {
    pub fn create(path: &Path) -> io::Result<Self> {
        // A symbolic link stays one, and its target is replaced.
        let destination = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let existing = fs::metadata(&destination).ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return Ok(Self {
                file: File::options().write(true).open(path)?,
                destination,
                temporary: None,
            });
        }
        let folder = destination
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let mut unfinished = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
        let mut builder = tempfile::Builder::new();
        let (file, temporary) = builder
            .prefix(".velour-")
            .suffix(".part")
            .make_in(folder, |path| File::create_new(path))?
            .into_parts();
        unfinished.push(temporary.to_path_buf());
        if let Some(metadata) = existing {
            // Not every file system has permissions.
            _ = file.set_permissions(metadata.permissions());
        }
        Ok(Self { file, destination, temporary: Some(temporary) })
    }

    pub fn is_seekable(&self) -> bool {
        self.temporary.is_some()
    }

    /// Another handle on the same file, for a writer to own.
    pub fn handle(&self) -> io::Result<File> {
        self.file.try_clone()
    }

    /// Puts the file in its place. If it cannot have that, it is kept beside it, and the error says so.
    pub fn commit(self) -> io::Result<()> {
        self.commit_after(File::sync_data)
    }

    fn commit_after(self, sync: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
        let Some(temporary) = self.temporary else { return Ok(()) };
        sync(&self.file)
            .or_else(|error| if is_unsupported(&error) { Ok(()) } else { Err(error) })?;
        let mut unfinished = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
        unfinished.retain(|path| *path != *temporary);
        // Windows does not replace a file that a player has open.
        let Err(failure) = temporary.persist(&self.destination) else { return Ok(()) };
        let kept = keep_beside(failure.path, &self.destination)?;
        let message = format!("{}. The new file is kept as {}", failure.error, kept.display());
        Err(io::Error::new(failure.error.kind(), message))
    }
}

/// macOS asks for a flush of the disk's own cache, which network shares refuse.
fn is_unsupported(error: &io::Error) -> bool {
    #[cfg(unix)]
    const CODES: &[i32] = &[libc::ENOTSUP, libc::EOPNOTSUPP, libc::EINVAL, libc::ENOTTY];
    // ERROR_INVALID_FUNCTION and ERROR_NOT_SUPPORTED.
    #[cfg(not(unix))]
    const CODES: &[i32] = &[1, 50];
    error.raw_os_error().is_some_and(|code| CODES.contains(&code))
}

/// As `take.new.wav`, `take.new2.wav` and so on, or failing that under the name that it has.
fn keep_beside(temporary: TempPath, destination: &Path) -> io::Result<PathBuf> {
    let marks = std::iter::once("new".into()).chain((2..1000).map(|number| format!("new{number}")));
    let extension = destination.extension().unwrap_or_default();
    let mut names =
        marks.map(|mark: String| destination.with_extension(mark).with_added_extension(extension));
    let Some(name) = names.find(|name| fs::symlink_metadata(name).is_err()) else {
        return Ok(temporary.keep()?);
    };
    temporary.persist(&name).map(|()| name).or_else(|failure| Ok(failure.path.keep()?))
}

/// Writes a whole file.
pub fn write(path: &Path, contents: &[u8]) -> Result<()> {
    let attempt = || {
        let mut staged = StagedFile::create(path)?;
        staged.file.write_all(contents)?;
        staged.commit()
    };
    attempt().map_err(|error| Failure::writing(path, error))
}

/// Makes the folders that a file at `path` needs.
pub fn create_folder_of(path: &Path) -> Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all).map_err(|error| Failure::writing(path, error))
}

/// Removes the temporary files and ends the process, for when it is interrupted.
pub fn discard_all_and_exit(status: i32) -> ! {
    // The lock is held to the end, so that no file is started or finished meanwhile.
    let unfinished = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
    unfinished.iter().for_each(|path| _ = fs::remove_file(path));
    std::process::exit(status)
}

/// Refuses an `output` that is one of `inputs`, under any name.
pub fn refuse_overwriting<'a>(
    output: &Path,
    inputs: impl IntoIterator<Item = &'a Path>,
) -> Result<()> {
    let is_same = |input: &&Path| match output.is_file() {
        true => input.is_file() && same_file::is_same_file(input, output).unwrap_or(false),
        // It would be read from now on, in place of the one that is spelt alike.
        false => absolute(input).ok() == absolute(output).ok() && meant(input).is_file(),
    };
    match inputs.into_iter().find(is_same) {
        Some(input) => Err(Fault::new(format!(
            "the output would overwrite {}, which is an input",
            input.display()
        ))
        .hint("choose another name for the output")
        .into()),
        None => Ok(()),
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    fn staged(path: &Path) -> StagedFile {
        let staged = StagedFile::create(path).unwrap();
        staged.handle().unwrap().write_all(b"take").unwrap();
        staged
    }

    #[test]
    fn a_share_that_cannot_sync_gets_its_file_and_a_failing_disk_does_not() {
        for (code, files) in
            [(libc::ENOTSUP, 1), (libc::EINVAL, 1), (libc::ENOTTY, 1), (libc::EIO, 0)]
        {
            let folder = tempfile::tempdir().unwrap();
            let refuse = |_: &File| Err(io::Error::from_raw_os_error(code));
            let outcome = staged(&folder.path().join("a.wav")).commit_after(refuse);
            assert_eq!(
                (outcome.is_ok(), fs::read_dir(&folder).unwrap().count()),
                (files == 1, files)
            );
        }
    }

    #[test]
    fn a_file_that_cannot_have_its_place_is_kept_and_named() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.wav");
        let takes = [staged(&path), staged(&path)];
        fs::create_dir(&path).unwrap();
        for (take, name) in takes.into_iter().zip(["a.new.wav", "a.new2.wav"]) {
            assert!(take.commit().unwrap_err().to_string().ends_with(name));
            assert_eq!(fs::read(folder.path().join(name)).unwrap(), b"take");
        }
    }
}
