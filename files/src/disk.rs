//! Files on disk.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use velour_core::Fault;
use velour_core::data::{FileBytes, fingerprint};

use crate::error::Failure;
use crate::inputs;

const LARGEST_FILE: u64 = 256 << 20;

/// What tells one state of a file from another without reading it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct FileStamp {
    bytes: u64,
    modified: Option<SystemTime>,
    /// When its inode last changed, which unlike `modified` no copy or archive can set back.
    changed: (i64, i64),
}

impl FileStamp {
    fn of(path: &Path) -> Option<Self> {
        let metadata = fs::metadata(path).ok()?;
        #[cfg(unix)]
        let changed = {
            use std::os::unix::fs::MetadataExt;
            (metadata.ctime(), metadata.ctime_nsec())
        };
        #[cfg(not(unix))]
        let changed = (0, 0);
        Some(Self { bytes: metadata.len(), modified: metadata.modified().ok(), changed })
    }
}

/// Files, each with the state that it was in when it was first read. They need not exist.
#[derive(Clone, Debug, Default)]
pub struct FileStamps {
    paths: Vec<PathBuf>,
    stamps: Vec<Option<FileStamp>>,
}

impl FileStamps {
    pub fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    pub fn add(&mut self, path: &Path) {
        if self.paths.iter().all(|known| known != path) {
            self.paths.push(path.into());
            self.stamps.push(FileStamp::of(path));
        }
    }

    /// Adds the files of `other` that it lacks, from the one numbered `first` on.
    pub fn merge(&mut self, other: &Self, first: usize) {
        for (path, stamp) in other.paths.iter().zip(&other.stamps).skip(first) {
            if !self.paths.contains(path) {
                self.paths.push(path.clone());
                self.stamps.push(*stamp);
            }
        }
    }

    pub fn has_changed(&self) -> bool {
        self.paths.iter().zip(&self.stamps).any(|(path, stamp)| FileStamp::of(path) != *stamp)
    }
}

/// It changes when the file does. Times can be whole seconds, and Windows tells only one that can be
/// set back, so the contents count too if they have at most `max_bytes`.
pub fn version(path: &Path, max_bytes: u64) -> u64 {
    let stamp = FileStamp::of(path);
    let is_compared = path.is_file() && stamp.is_some_and(|stamp| stamp.bytes <= max_bytes);
    fingerprint(&(stamp, is_compared.then(|| fs::read(path).ok())))
}

pub fn read_bytes(path: &Path) -> std::result::Result<FileBytes, Fault> {
    inputs::record(path);
    let mut bytes = Vec::new();
    let problem = match File::open(path)
        .and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes))
    {
        Err(error) => error.to_string(),
        Ok(length) if length as u64 > LARGEST_FILE => {
            format!("it has over {} MiB", LARGEST_FILE >> 20)
        }
        Ok(_) => return Ok(FileBytes::new(bytes)),
    };
    Err(Failure::reading(path, problem).into_fault())
}

/// Where a patch's tests keep the goldens that they do not name. Stored goldens are found by this.
pub fn golden_folder(patch: &Path) -> PathBuf {
    let folder = patch.parent().unwrap_or(Path::new(""));
    folder.join("goldens").join(patch.file_stem().unwrap_or_default())
}
