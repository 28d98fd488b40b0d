//! A file on disk or in a bundle.

use std::path::{Path, PathBuf};

use velour_core::Fault;
use velour_core::data::FileBytes;

use crate::audio::AudioReader;
use crate::disk::{read_bytes, version};
use crate::{Notices, Result};

/// Reading a larger file again would hold up each save.
const MAX_COMPARED_BYTES: u64 = 16 << 20;

pub enum FileLocation {
    Disk(PathBuf),
    Packed(FileBytes),
}

impl FileLocation {
    /// It changes when the file does.
    pub(super) fn version(&self) -> u64 {
        match self {
            Self::Disk(path) => version(path, MAX_COMPARED_BYTES),
            Self::Packed(file) => file.fingerprint(),
        }
    }

    pub(super) fn bytes(&self) -> std::result::Result<FileBytes, Fault> {
        match self {
            Self::Disk(path) => read_bytes(path),
            Self::Packed(file) => Ok(file.clone()),
        }
    }

    pub(super) fn open_audio(self, name: &Path, notices: &Notices) -> Result<AudioReader> {
        match self {
            Self::Disk(path) => AudioReader::open_file(&path, notices),
            Self::Packed(file) => AudioReader::from_bytes(file, name, notices),
        }
    }
}
