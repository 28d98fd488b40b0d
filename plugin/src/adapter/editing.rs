//! Text that is edited in the window, and how that meets the file that the patch came from.
//!
//! An edit never touches the file, and a save of the file never replaces an edit, until the user says so.

use std::path::{Path, PathBuf};

use velour_core::data::FileBytes;
use velour_files::bundle::Bundle;
use velour_files::sources::IN_MEMORY;
use velour_files::{Result, staged};
use velour_patchlang::{Setting, Source};
use velour_runtime::instance::PatchSource;

use super::controller::AdapterController;
use super::source_file::{SourceFile, SyncStatus};
use super::window_edit::{FileEdit, WindowEdit};

/// What the editor shows.
#[derive(Clone)]
pub struct EditorSource {
    pub source: Source,
    /// Where its paths lead, if not to the disk.
    pub bundle: Option<Bundle>,
}

impl EditorSource {
    pub fn with_text(&self, text: &str) -> Source {
        Source::new(Path::new(self.source.name()), text)
    }
}

impl AdapterController {
    pub fn window_edit(&self) -> Option<&WindowEdit> {
        self.edit.as_ref()
    }

    pub fn editor_source(&self) -> EditorSource {
        let (live, edit) = (self.live(), self.file_edit());
        if let Some((path, on_disk)) = self.editable_file() {
            let source = Source::new(path, edit.map_or(on_disk, |edit| &edit.text));
            return EditorSource { source, bundle: None };
        }
        let (name, bundle) = match live.compiler().sources().bundle() {
            // With no files of its own, it may as well read the user's.
            Some(bundle) if bundle.files.len() == 1 => (PathBuf::from(&bundle.patch), None),
            Some(bundle) => (Path::new(IN_MEMORY).join(&bundle.patch), Some(bundle.clone())),
            None => (live.name().into(), None),
        };
        EditorSource { source: Source::new(&name, live.text()), bundle }
    }

    /// Goes on with `text` in place of the editor's, and with the params as they are set.
    pub fn apply_text(&mut self, text: &str) -> Result<()> {
        let editor = self.editor_source();
        let (source, rate_hz) = (editor.with_text(text), self.live().preferred_rate_hz());
        let of_file = self.editable_file().map(|(_, on_disk)| FileEdit {
            base: self.file_edit().map_or(on_disk, |edit| &edit.base).into(),
            text: source.text().into(),
        });
        let (entry, settings) = match (editor.bundle, self.source_file()) {
            (Some(_), _) => {
                let mut bundle = self.bundle(&[]);
                bundle.files.insert(bundle.patch.clone(), FileBytes::new(source.text().into()));
                let setting = |(name, value): (String, String)| Setting {
                    folder: IN_MEMORY.into(),
                    ..Setting::new(&name, &value)
                };
                let settings = std::mem::take(&mut bundle.params).into_iter().map(setting);
                (PatchSource::Bundle(bundle), settings.collect())
            }
            (None, Some((_, SyncStatus::Awaited))) if of_file.is_some() => {
                (PatchSource::Text(source), Vec::new())
            }
            (None, _) => {
                let settings = self.live().compiler().settings_in(source.folder());
                (PatchSource::Text(source), settings)
            }
        };
        self.open(entry, settings, rate_hz)?;
        self.edit = Some(WindowEdit { of_file });
        self.meet_file()
    }

    /// Settles a conflict: the edit plays on, and counts as one of the file as it is now.
    pub fn keep_edit(&mut self) -> Result<()> {
        let on_disk = self.source_file.as_ref().and_then(|file| file.text.clone());
        if let Some((edit, on_disk)) =
            self.edit.as_mut().and_then(|edit| edit.of_file.as_mut()).zip(on_disk)
        {
            edit.base = on_disk;
        }
        self.meet_file()
    }

    /// Replaces the file with the edit.
    pub fn save_edit(&mut self) -> Result<()> {
        if let Some(((path, _), edit)) = self.editable_file().zip(self.file_edit()) {
            staged::rewrite(path, edit.text.as_bytes())?;
        }
        self.meet_file()
    }

    /// After a save under an edit. The files that the edit reads are heard as ever.
    pub(super) fn take_save_under_edit(&mut self) -> Result<()> {
        self.meet_file()?;
        match (self.source_file(), self.file_edit()) {
            (Some((_, SyncStatus::Edited)), Some(edit))
                if self.live().compiler().sources().bundle().is_none() =>
            {
                self.apply_text(&edit.text.clone())
            }
            _ => Ok(()),
        }
    }

    /// Compares the edit with the file. It is over once they are the same.
    fn meet_file(&mut self) -> Result<()> {
        let Some((path, _)) = self.source_file().filter(|_| self.edit.is_some()) else {
            return Ok(());
        };
        let file = self.edited_file(path.into());
        let is_same = self.file_edit().is_some_and(|edit| Some(&edit.text) == file.text.as_ref());
        self.set_source_file(Some(file));
        if is_same { self.take_file() } else { Ok(()) }
    }

    pub(super) fn edited_file(&self, path: PathBuf) -> SourceFile {
        SourceFile::edited(path, self.file_edit().map(|edit| edit.base.as_str()), self.live())
    }

    fn file_edit(&self) -> Option<&FileEdit> {
        self.edit.as_ref()?.of_file.as_ref()
    }

    /// Its path and its text, unless what plays is a copy that differs from it.
    fn editable_file(&self) -> Option<(&Path, &str)> {
        let file = self.source_file.as_ref().filter(|file| file.status != SyncStatus::Changed)?;
        Some((&file.path, file.text.as_ref()?))
    }
}
