//! Output files that appear whole or not at all, and never in place of an input or a read-only file.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use tempfile::TempPath;
use velour_core::Fault;

use crate::inputs::{self, PIPE};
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
    /// The caller has made the [`check`].
    pub(crate) fn create(path: &Path) -> io::Result<Self> {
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
        existing.iter().for_each(|metadata| copy_access(&file, metadata));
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
        self.sync(sync)?;
        self.rename(&mut UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn sync(&self, sync: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
        let outcome = if self.is_seekable() { sync(&self.file) } else { Ok(()) };
        outcome.or_else(|error| if is_unsupported(&error) { Ok(()) } else { Err(error) })
    }

    fn rename(self, unfinished: &mut Vec<PathBuf>) -> io::Result<()> {
        let Some(temporary) = self.temporary else { return Ok(()) };
        unfinished.retain(|path| *path != *temporary);
        // A patch can come to load the file while it is being written.
        if inputs::replaced_by(&self.destination).is_some() {
            let error = io::Error::other("it has become an input, which is not overwritten");
            return Err(kept_beside(error, temporary, &self.destination));
        }
        // Windows does not replace a file that a player has open.
        let outcome = temporary.persist(&self.destination);
        outcome.map_err(|failure| kept_beside(failure.error, failure.path, &self.destination))
    }
}

/// A whole file that is on the disk, and only has to be renamed.
pub struct Prepared {
    staged: StagedFile,
    path: PathBuf,
}

impl Prepared {
    pub fn new(path: &Path, contents: &[u8]) -> Result<Self> {
        check(path)?;
        Self::unchecked(path, contents).map_err(|error| Failure::writing(path, error))
    }

    /// With the owner and the permissions of `original`.
    pub fn copy(original: &Path, path: &Path) -> Result<Self> {
        let unreadable = |error| Failure::reading(original, error);
        let copy = Self::new(path, &fs::read(original).map_err(unreadable)?)?;
        copy_access(&copy.staged.file, &fs::metadata(original).map_err(unreadable)?);
        Ok(copy)
    }

    fn unchecked(path: &Path, contents: &[u8]) -> io::Result<Self> {
        let mut staged = StagedFile::create(path)?;
        staged.file.write_all(contents)?;
        staged.sync(File::sync_data)?;
        Ok(Self { staged, path: path.into() })
    }
}

/// Ctrl-C waits until all are in their places.
pub fn commit_in_order(files: impl IntoIterator<Item = Prepared>) -> Result<()> {
    let mut unfinished = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
    files.into_iter().try_for_each(|Prepared { staged, path }| {
        staged.rename(&mut unfinished).map_err(|error| Failure::writing(&path, error))
    })
}

/// Not every file system has owners and permissions, and only root can give a file away.
fn copy_access(file: &File, from: &fs::Metadata) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        _ = fchown(file, None, Some(from.gid()));
        _ = fchown(file, Some(from.uid()), None);
    }
    _ = file.set_permissions(from.permissions());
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

/// `error`, and where the file that could not have its place is.
fn kept_beside(error: io::Error, temporary: TempPath, destination: &Path) -> io::Error {
    keep_beside(temporary, destination).map_or_else(std::convert::identity, |kept| {
        io::Error::new(error.kind(), format!("{error}. The new file is kept as {}", kept.display()))
    })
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
    commit_in_order([Prepared::new(path, contents)?])
}

/// Changes the contents of a file that has been read. It is written in place, which keeps its owner,
/// its attributes and its hard links. A whole copy is on the disk meanwhile.
pub fn rewrite(path: &Path, contents: &[u8]) -> Result<()> {
    refuse_read_only(path)?;
    let attempt = || {
        let copy = Prepared::unchecked(path, contents)?.staged;
        let Some(temporary) = copy.temporary else { return Ok(()) };
        let mut file = File::options().write(true).open(path)?;
        let length = file.seek(io::SeekFrom::End(0))?;
        // Ctrl-C waits for this lock.
        let _unfinished = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
        // It grows first, so that a full disk stops this before any byte has changed.
        let growth = contents.get(length as usize..).unwrap_or_default();
        file.write_all(growth).inspect_err(|_| _ = file.set_len(length))?;
        let written = file.rewind().and_then(|()| file.write_all(contents));
        let written = written.and_then(|()| file.set_len(contents.len() as u64));
        written.map_err(|error| kept_beside(error, temporary, &copy.destination))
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

/// Refuses an `output` that is read-only, or one of the inputs so far. Each write does this; a command
/// calls it to fail before its work.
pub fn check(output: &Path) -> Result<()> {
    check_against(output, inputs::replaced_by(output).as_slice())
}

/// The same, for a host that knows its inputs itself.
pub fn check_against(output: &Path, inputs: &[PathBuf]) -> Result<()> {
    let Some(input) = inputs::find(output, inputs.iter()) else { return refuse_read_only(output) };
    let input = if input == Path::new(PIPE) { output } else { input };
    Err(Fault::new(format!("the output would overwrite {}, which is an input", input.display()))
        .hint("choose another name for the output")
        .into())
}

/// A rename needs no permission on the file that it replaces, and root needs none at all.
fn refuse_read_only(path: &Path) -> Result<()> {
    let existing =
        fs::metadata(path).ok().filter(|found| found.is_file() && path != Path::new(PIPE));
    let Some(permissions) = existing.map(|found| found.permissions()) else { return Ok(()) };
    #[cfg(unix)]
    let is_marked = std::os::unix::fs::PermissionsExt::mode(&permissions) & 0o200 == 0;
    #[cfg(not(unix))]
    let is_marked = permissions.readonly();
    let is_denied = |error: io::Error| error.kind() == io::ErrorKind::PermissionDenied;
    match is_marked || File::options().write(true).open(path).is_err_and(is_denied) {
        true => Err(Failure::writing(path, "it is read-only")),
        false => Ok(()),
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
