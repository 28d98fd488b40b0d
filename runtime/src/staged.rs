//! Output files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use tempfile::TempPath;
use velour_core::Fault;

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

    /// Puts the file in its place.
    pub fn commit(self) -> io::Result<()> {
        let Some(temporary) = self.temporary else { return Ok(()) };
        self.file.sync_data()?;
        let mut unfinished = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
        unfinished.retain(|path| *path != *temporary);
        temporary.persist(&self.destination).map_err(|failure| failure.error)
    }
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
    let is_same = |input: &&Path| {
        output.is_file()
            && input.is_file()
            && same_file::is_same_file(input, output).unwrap_or(false)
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
