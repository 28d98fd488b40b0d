//! The recordings under a folder.

use std::fs;
use std::path::{Path, PathBuf};

use velour_core::Fault;
use walkdir::{DirEntry, WalkDir};

use super::identity::real_path;
use crate::audio::is_audio;
use crate::{Failure, Result, staged};

/// Marks an output folder that lies inside its input folder. Nothing else would tell the outputs
/// of an earlier run, which may be replaced, from recordings.
const MARKER: &str = ".velour-output";

pub struct InputFolder {
    /// From the folder on, in an order that is the same on every machine.
    pub recordings: Vec<PathBuf>,
    /// Folders and links that could not be read.
    pub failures: Vec<Failure>,
    /// How many files are not audio.
    pub other_files: usize,
    /// The output folder, if the search would have gone into it.
    inner_output: Option<PathBuf>,
}

impl InputFolder {
    /// Follows links, and leaves out `output` and whatever is hidden, such as macOS's `._` files.
    pub fn search(root: &Path, output: &Path) -> Result<Self> {
        let (real_root, real_output) = (real_path(root), real_path(output));
        if real_root == real_output {
            return Err(Fault::new(format!(
                "the outputs would overwrite the files in {}, which are the inputs",
                root.display()
            ))
            .hint("choose another folder for the output")
            .into());
        }
        // The output folder may hold the input folder.
        let is_output = |path: &Path| {
            let real = real_path(path);
            real == real_output
                || (real.starts_with(&real_output) && !real_root.starts_with(&real_output))
        };
        let mut is_inside = real_output.starts_with(&real_root);
        let entries: Vec<_> = walk(root, |entry| {
            let is_skipped = entry.file_type().is_dir() && is_output(entry.path());
            is_inside |= is_skipped;
            is_skipped
        })
        .collect();
        if is_inside && holds_recordings(output) {
            return Err(Fault::new(format!(
                "{} is inside the input folder and holds recordings, which outputs could overwrite",
                output.display()
            ))
            .hint("choose a new folder for the output")
            .into());
        }
        Ok(Self { inner_output: is_inside.then(|| output.to_owned()), ..Self::of(root, entries)? })
    }

    /// The same for a job that writes no audio.
    pub fn list(root: &Path) -> Result<Self> {
        Self::of(root, walk(root, |_| false))
    }

    fn of(
        root: &Path,
        entries: impl IntoIterator<Item = walkdir::Result<DirEntry>>,
    ) -> Result<Self> {
        let (mut recordings, mut failures, mut other_files) = (Vec::new(), Vec::new(), 0);
        for entry in entries {
            match entry {
                Ok(entry) if entry.file_type().is_dir() => {}
                Ok(entry) if is_recording(&entry) => {
                    recordings.extend(entry.path().strip_prefix(root).map(Path::to_owned))
                }
                Ok(_) => other_files += 1,
                Err(error) => {
                    let path = error.path().unwrap_or(root);
                    let is_stray_link = path.is_symlink() && !path.exists() && !is_audio(path);
                    // What a link to a folder above it leads to is found anyway.
                    if let Some(reason) = error.io_error().filter(|_| !is_stray_link) {
                        failures.push(Failure::reading(path, reason));
                    }
                }
            }
        }
        if recordings.is_empty() && failures.is_empty() {
            return Err(Fault::new(format!("{} holds no audio file", root.display())).into());
        }
        Ok(Self { recordings, failures, other_files, inner_output: None })
    }

    /// Call this before the first output is written.
    pub fn mark_output(&self) -> Result<()> {
        let Some(marker) = self.inner_output.as_ref().map(|folder| folder.join(MARKER)) else {
            return Ok(());
        };
        staged::create_folder_of(&marker)?;
        fs::write(&marker, "`velour render` may replace the files in this folder.\n")
            .map_err(|error| Failure::writing(&marker, error))
    }
}

fn holds_recordings(output: &Path) -> bool {
    !output.join(MARKER).exists() && walk(output, |_| false).flatten().any(|own| is_recording(&own))
}

fn is_recording(entry: &DirEntry) -> bool {
    entry.file_type().is_file() && is_audio(entry.path())
}

fn walk(
    root: &Path,
    mut is_skipped: impl FnMut(&DirEntry) -> bool,
) -> impl Iterator<Item = walkdir::Result<DirEntry>> {
    let is_hidden = |path: &Path| {
        path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
    };
    let entries = WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter();
    entries
        .filter_entry(move |own| own.depth() == 0 || !(is_hidden(own.path()) || is_skipped(own)))
        // A link that cannot be followed does not get as far as the filter.
        .filter(move |own| {
            !own.as_ref().is_err_and(|own| own.depth() > 0 && own.path().is_some_and(is_hidden))
        })
}
