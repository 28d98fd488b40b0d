//! Unsaved text, which goes before what is on disk.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use velour_core::Fault;
use velour_core::data::{FileBytes, Response};
use velour_files::Failure;
use velour_files::portable_paths::resolve_spelling;
use velour_files::search::identity;
use velour_patchlang::{Loader, Source};

/// The texts of the open files, by [`file_of`].
pub type Drafts = BTreeMap<PathBuf, Arc<Source>>;

/// What is the same for all sources that are one file, however it was reached.
pub fn file_of(source: &Source) -> PathBuf {
    let name = Path::new(source.name());
    if source.is_standard() { name.into() } else { identity(name) }
}

pub(super) struct DraftLoader<'a> {
    pub drafts: &'a Drafts,
    pub disk: &'a mut dyn Loader,
    /// Each file that has been asked for, whether or not it is there.
    pub asked: &'a mut Vec<PathBuf>,
}

impl DraftLoader<'_> {
    /// A path is read as it is typed, and a pipe or a device would never end.
    fn ask(&mut self, path: &Path) -> Result<PathBuf, Fault> {
        let file = identity(&resolve_spelling(path));
        if fs::metadata(&file).is_ok_and(|kind| !kind.is_file() && !kind.is_dir()) {
            return Err(Failure::reading(path, "an editor reads only ordinary files").into_fault());
        }
        if !self.asked.contains(&file) {
            self.asked.push(file.clone());
        }
        Ok(file)
    }
}

impl Loader for DraftLoader<'_> {
    fn source(&mut self, path: &Path) -> Result<Source, Fault> {
        match self.drafts.get(&self.ask(path)?) {
            Some(draft) => Ok(Source::new(&resolve_spelling(path), draft.text())),
            None => self.disk.source(path),
        }
    }

    fn audio(&mut self, path: &Path) -> Result<Arc<Response>, Fault> {
        self.ask(path).and_then(|_| self.disk.audio(path))
    }

    fn audio_names(&mut self, folder: &Path) -> Result<Vec<String>, Fault> {
        self.ask(folder).and_then(|_| self.disk.audio_names(folder))
    }

    fn bytes(&mut self, path: &Path) -> Result<FileBytes, Fault> {
        self.ask(path).and_then(|_| self.disk.bytes(path))
    }

    fn note(&mut self, message: String) {
        self.disk.note(message);
    }

    fn standard_library(&self) -> &'static [(&'static str, &'static str)] {
        self.disk.standard_library()
    }
}
