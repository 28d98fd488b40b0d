//! Reads what a patch asks for, and remembers it while it stays the same.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use velour_core::Fault;
use velour_core::data::{FileBytes, Response};
use velour_patchlang::{Loader, MAX_SOURCE_BYTES, Source};

use super::disk::{Stamp, read_bytes};
use crate::audio;
use crate::error::Failure;
use crate::notices::Notices;

/// What a compilation has read that can be edited, which is enough to compile it again as it was.
#[derive(Clone, Default)]
pub(crate) struct Texts {
    sources: HashMap<PathBuf, Source>,
}

pub(crate) struct FileCache {
    pub texts: Texts,
    notices: Notices,
    audio: HashMap<PathBuf, (Option<Stamp>, Arc<Response>)>,
    others: HashMap<PathBuf, (Option<Stamp>, FileBytes)>,
    touched: Vec<(PathBuf, Option<Stamp>)>,
}

impl FileCache {
    pub fn new(notices: Notices) -> Self {
        let (audio, others) = Default::default();
        Self { texts: Texts::default(), notices, audio, others, touched: Vec::new() }
    }

    pub fn notices(&self) -> &Notices {
        &self.notices
    }

    /// The files on disk that were asked for since [`Self::begin`], and the state that each was in.
    pub fn touched(&self) -> &[(PathBuf, Option<Stamp>)] {
        &self.touched
    }

    /// Starts on a patch, whose text is read anew.
    pub fn begin(&mut self) {
        self.touched.clear();
        self.texts = Texts::default();
    }

    /// Forgets the files that were not asked for.
    pub fn sweep(&mut self) {
        let is_touched = |path: &PathBuf| self.touched.iter().any(|(known, _)| known == path);
        self.others.retain(|path, _| is_touched(path));
        self.audio.retain(|path, _| is_touched(path));
    }

    /// The file that `path` means: one written on Windows has backslashes.
    fn locate(&mut self, path: &Path) -> PathBuf {
        let with_slashes = path
            .to_str()
            .filter(|_| !path.exists())
            .map(|path| PathBuf::from(path.replace('\\', "/")));
        let path = with_slashes.unwrap_or_else(|| path.to_owned());
        if self.touched.iter().all(|(known, _)| *known != path) {
            self.touched.push((path.clone(), Stamp::of(&path)));
        }
        path
    }
}

impl Loader for FileCache {
    fn source(&mut self, path: &Path) -> std::result::Result<Source, Fault> {
        if let Some(source) = self.texts.sources.get(path) {
            return Ok(source.clone());
        }
        let (written, path) = (path.to_owned(), self.locate(path));
        let mut bytes = Vec::new();
        let read = File::open(&path)
            .and_then(|file| file.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes));
        let problem = match read {
            Err(error) => error.to_string(),
            Ok(_) if audio::has_audio_signature(&bytes) => {
                "it is an audio file, not a patch".into()
            }
            Ok(length) if length > MAX_SOURCE_BYTES => {
                format!("a patch file has at most {} MiB", MAX_SOURCE_BYTES >> 20)
            }
            Ok(_) => {
                return Ok(self
                    .texts
                    .sources
                    .entry(written)
                    .or_insert(Source::decode(&path, &bytes))
                    .clone());
            }
        };
        Err(Failure::reading(&path, problem).into_fault())
    }

    fn audio(&mut self, path: &Path) -> std::result::Result<Arc<Response>, Fault> {
        let path = self.locate(path);
        let stamp = Stamp::of(&path);
        if let Some((_, response)) = self.audio.get(&path).filter(|(known, _)| *known == stamp) {
            return Ok(response.clone());
        }
        let response = Arc::new(audio::load(&path, &self.notices).map_err(Failure::into_fault)?);
        self.audio.insert(path, (stamp, response.clone()));
        Ok(response)
    }

    fn bytes(&mut self, path: &Path) -> std::result::Result<FileBytes, Fault> {
        let path = self.locate(path);
        let stamp = Stamp::of(&path);
        if let Some((_, file)) = self.others.get(&path).filter(|(known, _)| *known == stamp) {
            return Ok(file.clone());
        }
        let file = read_bytes(&path)?;
        self.others.insert(path, (stamp, file.clone()));
        Ok(file)
    }

    fn standard_library(&self) -> &'static [(&'static str, &'static str)] {
        velour_patches::STANDARD
    }
}
