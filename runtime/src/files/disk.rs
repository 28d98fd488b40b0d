//! Files on disk.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use velour_core::Fault;
use velour_core::data::FileBytes;

use crate::error::Failure;

const LARGEST_FILE: u64 = 256 << 20;

/// What tells one state of a file from another without reading it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Stamp {
    bytes: u64,
    modified: Option<SystemTime>,
}

impl Stamp {
    pub fn of(path: &Path) -> Option<Self> {
        fs::metadata(path)
            .ok()
            .map(|metadata| Self { bytes: metadata.len(), modified: metadata.modified().ok() })
    }
}

pub fn read_bytes(path: &Path) -> std::result::Result<FileBytes, Fault> {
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
