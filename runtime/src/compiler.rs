//! Compiles patches from disk, and remembers the audio files that they load.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use velour_core::Fault;
use velour_core::call::Registry;
use velour_core::data::{FileBytes, Response};
use velour_patchlang::{
    Compilation, CompiledPatch, Diagnostic, Loader, MAX_SOURCE_BYTES, Memo, Setting, Source, Target,
};

use crate::{Failure, Notices, Result, audio};

/// The rate when nothing else gives one.
pub const DEFAULT_RATE_HZ: u32 = 48_000;
const LARGEST_FILE: u64 = 256 << 20;

/// What tells one state of a file from another without reading it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

/// Everything that compiling needs besides the patch.
pub struct CachingCompiler {
    pub registry: Registry,
    pub settings: Vec<Setting>,
    /// The test to compile for, counted from 0.
    pub test: Option<usize>,
    pub round_trip_samples: usize,
    files: Files,
    memo: Memo,
}

impl CachingCompiler {
    pub fn new(notices: Notices) -> Self {
        Self {
            registry: velour_nodes::registry(),
            settings: Vec::new(),
            test: None,
            round_trip_samples: 0,
            files: Files {
                notices,
                audio: HashMap::new(),
                others: HashMap::new(),
                touched: Vec::new(),
                sources: HashMap::new(),
                good_sources: HashMap::new(),
            },
            memo: Memo::default(),
        }
    }

    /// Compiles the file at `path` for `rate_hz`, unless it pins its own rate.
    pub fn compile_file(
        &mut self,
        path: &Path,
        rate_hz: u32,
    ) -> Result<(CompiledPatch, Vec<Diagnostic>)> {
        self.files.touched.clear();
        self.files.sources.clear();
        let source = self.files.source(path)?;
        self.compile(source, rate_hz)
    }

    /// The names of a file's tests, for which it need only parse.
    pub fn test_names(&mut self, path: &Path) -> Result<Vec<String>> {
        self.files.sources.clear();
        let tests =
            velour_patchlang::outline_tests(self.files.source(path)?).map_err(Failure::Patch)?;
        Ok(tests.into_iter().map(|test| test.name).collect())
    }

    /// Makes the text that was just compiled the one that [`Self::recompile`] uses.
    pub fn keep_text(&mut self) {
        self.files.good_sources.clone_from(&self.files.sources);
    }

    /// Compiles the kept text with the present settings, whatever the files hold by now.
    pub fn recompile(
        &mut self,
        path: &Path,
        rate_hz: u32,
    ) -> Result<(CompiledPatch, Vec<Diagnostic>)> {
        self.files.sources.clone_from(&self.files.good_sources);
        let source = self.files.source(path)?;
        self.compile(source, rate_hz)
    }

    /// The same, but refuses a library, which has nothing to run.
    pub fn compile_runnable(
        &mut self,
        path: &Path,
        rate_hz: u32,
    ) -> Result<(CompiledPatch, Vec<Diagnostic>)> {
        let compiled = self.compile_file(path, rate_hz)?;
        if compiled.0.program.graph().outputs().is_empty() {
            let fault = Fault::new(format!("{} has no output", path.display()));
            return Err(fault
                .hint("declare one with `output wet`, or `use` this file from a patch that has one")
                .into());
        }
        Ok(compiled)
    }

    /// Compiles `source`, and gives the patch with its warnings.
    pub fn compile(
        &mut self,
        source: Source,
        rate_hz: u32,
    ) -> Result<(CompiledPatch, Vec<Diagnostic>)> {
        velour_acoustics::spectrum::forget_plans();
        let target = Target {
            registry: &self.registry,
            rate_hz,
            settings: &self.settings,
            test: self.test,
            round_trip_samples: self.round_trip_samples,
        };
        let Compilation { patch, diagnostics } =
            velour_patchlang::compile(source, target, &mut self.files, &mut self.memo);
        let Some(patch) = patch else { return Err(Failure::Patch(diagnostics)) };
        self.memo.sweep();
        let Files { audio, others, touched, .. } = &mut self.files;
        others.retain(|path, _| touched.contains(path));
        audio.retain(|path, _| touched.contains(path));
        Ok((patch, diagnostics))
    }

    /// The files that the latest [`Self::compile_file`] read, or tried to.
    pub fn files_read(&self) -> &[PathBuf] {
        &self.files.touched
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

struct Files {
    notices: Notices,
    audio: HashMap<PathBuf, (Option<Stamp>, Arc<Response>)>,
    others: HashMap<PathBuf, (Option<Stamp>, FileBytes)>,
    touched: Vec<PathBuf>,
    /// The text of this compilation, and that of the one to go back to.
    sources: HashMap<PathBuf, Source>,
    good_sources: HashMap<PathBuf, Source>,
}

impl Files {
    /// The file that `path` means: one written on Windows has backslashes.
    fn locate(&mut self, path: &Path) -> PathBuf {
        let with_slashes = path
            .to_str()
            .filter(|_| !path.exists())
            .map(|path| PathBuf::from(path.replace('\\', "/")));
        let path = with_slashes.unwrap_or_else(|| path.to_owned());
        if !self.touched.contains(&path) {
            self.touched.push(path.clone());
        }
        path
    }
}

impl Loader for Files {
    fn source(&mut self, path: &Path) -> std::result::Result<Source, Fault> {
        if let Some(source) = self.sources.get(path) {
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
