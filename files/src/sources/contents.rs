//! What was read, and where a patch's paths lead.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{env, fs};

use velour_core::Fault;
use velour_core::data::{FileBytes, Response};
use velour_patchlang::{Setting, Source};

use super::location::FileLocation;
use super::mounted::MountedBundle;
use crate::audio::AudioReader;
use crate::bundle::Bundle;
use crate::disk::{FileStamps, golden_folder};
use crate::portable_paths::{resolve_spelling, with_slashes};
use crate::{Notices, Result};

/// Files by the path that each was asked for, with the version that was read.
pub(super) type Loaded<T> = BTreeMap<PathBuf, (u64, T)>;

#[derive(Clone, Default)]
pub struct Sources {
    pub(crate) main: Option<Source>,
    pub(crate) texts: BTreeMap<PathBuf, Source>,
    pub(crate) bundle: Option<Arc<MountedBundle>>,
    pub(super) audio: Loaded<Arc<Response>>,
    pub(super) data: Loaded<FileBytes>,
    /// The audio files of each folder that was listed.
    pub(crate) listings: BTreeMap<PathBuf, Vec<String>>,
    pub(super) stamps: FileStamps,
    /// The only files on disk that a bundle can reach: those that the user's own settings name.
    pub(super) allowed: Vec<PathBuf>,
    /// A patch is compiled again and again, and these notes are not repeated.
    pub(super) noted: BTreeSet<String>,
    pub(super) working_folder: Option<PathBuf>,
}

impl Sources {
    /// The patch's own text.
    pub fn main(&self) -> Result<&Source, Fault> {
        self.main.as_ref().ok_or_else(|| Fault::new("the patch has no text to compile"))
    }

    pub fn is_bundled(&self) -> bool {
        self.bundle.is_some()
    }

    pub fn bundle(&self) -> Option<&Bundle> {
        self.bundle.as_ref().map(|mounted| &mounted.bundle)
    }

    /// The values that the bundle stores, if there is one.
    pub fn bundled_settings(&self) -> impl Iterator<Item = Setting> {
        self.bundle.iter().flat_map(|bundle| bundle.settings())
    }

    /// The paths that were read with success, as they were asked for.
    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.texts.keys().chain(self.audio.keys()).chain(self.data.keys())
    }

    /// The files on disk that were read or looked for.
    pub fn stamps(&self) -> &FileStamps {
        &self.stamps
    }

    /// No files, for a patch that is read anew.
    pub fn cleared(&self) -> Self {
        let (noted, working_folder) = (self.noted.clone(), self.working_folder.clone());
        Self { noted, working_folder, ..Self::default() }
    }

    /// The same sources, for a compilation that reads the file at `path` anew.
    pub fn without(&self, path: &Path) -> Self {
        let mut rest = self.clone();
        rest.audio.remove(path);
        rest.data.remove(path);
        rest
    }

    /// A cache of the audio and data of both.
    pub fn with_files_of(&self, earlier: &Self) -> Self {
        let mut all = earlier.clone();
        all.audio.extend(self.audio.clone());
        all.data.extend(self.data.clone());
        all
    }

    pub fn locate(&self, path: &Path) -> Result<FileLocation, Fault> {
        match &self.bundle {
            Some(bundle) if self.allowed.iter().all(|allowed| allowed != path) => {
                bundle.file(path).map(FileLocation::Packed)
            }
            _ => Ok(FileLocation::Disk(resolve_spelling(&self.on_disk(path)))),
        }
    }

    /// Whether there is a file that the patch would read for `path`.
    pub fn can_find(&self, path: &Path) -> bool {
        self.locate(path).is_ok_and(|location| match location {
            FileLocation::Disk(path) => path.exists(),
            FileLocation::Packed(_) => true,
        })
    }

    /// A recording that the patch names. For a patch in a bundle, it is in there too.
    pub fn open_audio(&self, path: &Path, notices: &Notices) -> Result<AudioReader> {
        let location = self.locate(path)?;
        self.spelling_note(path, &location).into_iter().for_each(|note| notices.note(note));
        location.open_audio(path, notices)
    }

    /// The goldens that the patch's tests find by their names, and not by a path.
    pub fn default_goldens(&self) -> Vec<PathBuf> {
        let Some(main) = &self.main else { return Vec::new() };
        let folder = golden_folder(Path::new(main.name()));
        let mut paths: Vec<PathBuf> = match &self.bundle {
            Some(own) => own.bundle.files.keys().map(|name| own.root.join(name)).collect(),
            None => {
                let entries = fs::read_dir(&folder).into_iter().flatten().flatten();
                entries.map(|entry| entry.path()).filter(|path| path.is_file()).collect()
            }
        };
        paths.retain(|path| {
            path.parent() == Some(&folder) && path.extension().is_some_and(|wav| wav == "wav")
        });
        paths
    }

    /// What to say if `location` is not spelt as `path` is.
    pub(super) fn spelling_note(&self, path: &Path, location: &FileLocation) -> Option<String> {
        let FileLocation::Disk(found) = location else { return None };
        let written = self.on_disk(path);
        (*found != written).then(|| {
            let (written, found) = (written.display(), found.display());
            format!("there is no {written}, so {found} is read, as it would be on a Mac")
        })
    }

    /// A process stays in a working folder that has been deleted, though another takes its place.
    pub(super) fn on_disk(&self, path: &Path) -> PathBuf {
        let first = self.working_folder.as_ref().filter(|_| env::current_dir().is_err());
        with_slashes(&first.map_or(path.into(), |folder| folder.join(path)))
    }
}
