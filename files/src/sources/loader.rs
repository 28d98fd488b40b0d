//! Reads what a patch asks for, from disk or from its bundle.

use std::env;
use std::fs::{self, File};
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use same_file::is_same_file;
use velour_core::data::{FileBytes, Response};
use velour_core::{Fault, text};
use velour_nodes::{StoredChoice, has_stored_extension};
use velour_patchlang::{LiteralSpans, Loader, MAX_SOURCE_BYTES, Setting, Source};

use super::contents::{Loaded, Sources};
use super::location::FileLocation;
use super::mounted::{IN_MEMORY, MountedBundle};
use crate::bundle::{Bundle, SIGNATURE, is_bundle};
use crate::portable_paths::{folded, resolve_spelling};
use crate::{Failure, Notices, audio, inputs, stored};

const MAX_NOTES: usize = 100;

/// Each file is read at most once, so what it has stays as it is though the file changes.
pub struct SourceLoader<'a> {
    sources: Sources,
    /// Its audio and data are used again if their files are unchanged.
    cached: &'a Sources,
    notices: &'a Notices,
}

impl<'a> SourceLoader<'a> {
    /// It adds to `sources`: with other values, a patch may read further files.
    pub fn new(sources: Sources, cached: &'a Sources, notices: &'a Notices) -> Self {
        Self { sources, cached, notices }
    }

    pub fn finish(self) -> Sources {
        self.sources
    }

    pub fn open_text(&mut self, main: Source) {
        self.sources.texts.insert(main.name().into(), main.clone());
        self.sources.main = Some(main);
    }

    /// Opens a patch file or a bundle.
    pub fn open_file(&mut self, path: &Path) -> Result<(), Fault> {
        self.sources.working_folder =
            self.sources.working_folder.take().or(env::current_dir().ok());
        let on_disk = self.sources.on_disk(path);
        // What a user has just typed is not guessed at.
        if let Err(error) = fs::metadata(&on_disk)
            && resolve_spelling(&on_disk) != on_disk
        {
            self.stamp(&on_disk);
            return Err(Failure::reading(&on_disk, error).into_fault());
        }
        if is_bundle(&on_disk) {
            self.stamp(&on_disk);
            self.mount(MountedBundle::open(&on_disk)?)?;
        } else {
            self.sources.main = Some(self.source(path)?);
        }
        self.sources.main().map(inputs::record_named_in)
    }

    /// Opens a bundle that is in no file.
    pub fn open_bundle(&mut self, bundle: Bundle) -> Result<(), Fault> {
        self.mount(MountedBundle { root: IN_MEMORY.into(), bundle })
    }

    /// Lets a bundle read the files on disk that the user's `settings` name.
    pub fn allow(&mut self, settings: &[Setting]) {
        let Sources { allowed, bundle, audio, data, .. } = &mut self.sources;
        // What earlier settings have read is still among the sources.
        allowed.retain(|path| audio.contains_key(path) || data.contains_key(path));
        let texts = settings.iter().filter_map(|setting| setting.value.text());
        for value in texts.filter(|_| bundle.is_some()) {
            let strings =
                LiteralSpans::of_value(value).into_iter().flat_map(|(_, strings)| strings);
            allowed.extend(strings.map(|string| string.text.into()).chain([value.into()]));
        }
        allowed.sort_unstable();
        allowed.dedup();
    }

    fn mount(&mut self, bundle: MountedBundle) -> Result<(), Fault> {
        let patch = self.sources.bundle.insert(Arc::new(bundle)).patch();
        self.source(&patch).map(|main| self.sources.main = Some(main))
    }

    fn locate(&mut self, path: &Path) -> Result<FileLocation, Fault> {
        let location = self.sources.locate(path)?;
        if let FileLocation::Disk(found) = &location {
            self.stamp(found);
        }
        if let Some(note) = self.sources.spelling_note(path, &location) {
            self.stamp(&self.sources.on_disk(path));
            self.note(note);
        }
        Ok(location)
    }

    /// A patch file that has been read under a name that differs only in case.
    fn known_as(&self, path: &Path) -> Option<&Source> {
        let name = folded(&path.to_string_lossy());
        self.sources.texts.values().find(|source| {
            folded(source.name()) == name && is_same_file(source.name(), path).unwrap_or(false)
        })
    }

    fn stamp(&mut self, path: &Path) {
        inputs::record(path);
        self.sources.stamps.add(path);
    }

    /// The file at `path` with its version. It is `read` only if no sources have that among their
    /// `loaded` ones.
    fn load<T: Clone>(
        &mut self,
        path: &Path,
        loaded: fn(&Sources) -> &Loaded<T>,
        read: impl FnOnce(FileLocation) -> Result<T, Fault>,
    ) -> Result<(u64, T), Fault> {
        let location = self.locate(path)?;
        if let Some(own) = loaded(&self.sources).get(path) {
            return Ok(own.clone());
        }
        let version = location.version();
        match loaded(self.cached).get(path).filter(|file| file.0 == version) {
            Some(file) => Ok(file.clone()),
            None => Ok((version, read(location)?)),
        }
    }
}

impl Loader for SourceLoader<'_> {
    fn source(&mut self, path: &Path) -> Result<Source, Fault> {
        if let Some(source) = self.sources.texts.get(path) {
            return Ok(source.clone());
        }
        let (mut bytes, most) = (Vec::new(), MAX_SOURCE_BYTES as u64 + 1);
        let (read, name) = match self.locate(path)? {
            FileLocation::Disk(path) => {
                (File::open(&path).and_then(|file| file.take(most).read_to_end(&mut bytes)), path)
            }
            FileLocation::Packed(file) => {
                let name = self
                    .sources
                    .bundle
                    .as_ref()
                    .and_then(|bundle| Some(bundle.root.join(bundle.name_of(path)?)));
                (file.bytes().take(most).read_to_end(&mut bytes), name.unwrap_or(path.into()))
            }
        };
        let problem = match read {
            Err(error) => error.to_string(),
            Ok(_) if audio::has_audio_signature(&bytes) => {
                "it is an audio file, not a patch".into()
            }
            Ok(_) if bytes.starts_with(&SIGNATURE) => {
                "it is a bundle, which cannot come through `use` or a pipe".into()
            }
            Ok(_) if text::is_binary(&bytes) => "it is a binary file, and no text".into(),
            Ok(length) if length > MAX_SOURCE_BYTES => {
                format!("a patch file has at most {} MiB", MAX_SOURCE_BYTES >> 20)
            }
            Ok(_) => {
                let source = self.known_as(&name).cloned();
                let source = source.unwrap_or_else(|| Source::decode(&name, &bytes));
                self.sources.texts.insert(path.into(), source.clone());
                return Ok(source);
            }
        };
        Err(Failure::reading(&name, problem).into_fault())
    }

    fn audio(&mut self, path: &Path) -> Result<Arc<Response>, Fault> {
        let notices = self.notices;
        let decode = |location: FileLocation| {
            if has_stored_extension(path)
                && let Some(stored) =
                    stored::read(&location.bytes()?, path, StoredChoice::default(), notices)
            {
                let hint = "`load(…)` takes a `variable`, a `rate` and a `measurement`";
                return stored.map(Arc::new).map_err(|fault| fault.hint(hint));
            }
            let response = location.open_audio(path, notices).and_then(audio::read_whole);
            response.map(Arc::new).map_err(Failure::into_fault)
        };
        let (version, response) = self.load(path, |sources| &sources.audio, decode)?;
        self.sources.audio.insert(path.into(), (version, response.clone()));
        Ok(response)
    }

    fn audio_names(&mut self, folder: &Path) -> Result<Vec<String>, Fault> {
        if let Some(names) = self.sources.listings.get(folder) {
            return Ok(names.clone());
        }
        let names = match &self.sources.bundle {
            Some(bundle) => bundle.audio_names(folder)?,
            None => {
                let found = resolve_spelling(&self.sources.on_disk(folder));
                self.stamp(&found);
                audio::names_in(&found)?
            }
        };
        self.sources.listings.insert(folder.into(), names.clone());
        Ok(names)
    }

    fn bytes(&mut self, path: &Path) -> Result<FileBytes, Fault> {
        let read = |location: FileLocation| location.bytes();
        let (version, file) = self.load(path, |sources| &sources.data, read)?;
        self.sources.data.insert(path.into(), (version, file.clone()));
        Ok(file)
    }

    fn note(&mut self, message: String) {
        let noted = &mut self.sources.noted;
        if noted.len() < MAX_NOTES && noted.insert(message.clone()) {
            self.notices.note(message);
        }
    }

    fn standard_library(&self) -> &'static [(&'static str, &'static str)] {
        velour_patches::STANDARD
    }
}
