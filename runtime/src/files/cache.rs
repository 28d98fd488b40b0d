//! Reads what a patch asks for, from disk or from its bundle, and remembers it while it stays the same.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::env;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use same_file::is_same_file;
use velour_core::data::{FileBytes, Response};
use velour_core::{Fault, text};
use velour_patchlang::{LiteralSpans, Loader, MAX_SOURCE_BYTES, Setting, Source};

use super::disk::{FileStamp, read_bytes, version};
use super::mounted::MountedBundle;
use crate::audio::{self, AudioReader};
use crate::bundle::{SIGNATURE, is_bundle};
use crate::error::{Failure, Result};
use crate::inputs;
use crate::notices::Notices;
use crate::portable_paths::{folded, resolve_spelling, with_slashes};

const MAX_NOTES: usize = 100;
/// Reading a larger file again would hold up each save.
const MAX_COMPARED_BYTES: u64 = 16 << 20;

/// What a compilation has read that can be edited, which is enough to compile it again as it was.
#[derive(Clone, Default)]
pub(crate) struct Texts {
    /// By the path that each was asked for.
    pub sources: BTreeMap<PathBuf, Source>,
    pub bundle: Option<Arc<MountedBundle>>,
}

/// Where the file is that a path means.
pub(crate) enum FileLocation {
    Disk(PathBuf),
    Packed(FileBytes),
}

impl FileLocation {
    /// It changes when the file does.
    fn version(&self) -> u64 {
        match self {
            Self::Disk(path) => version(path, MAX_COMPARED_BYTES),
            Self::Packed(file) => file.fingerprint(),
        }
    }

    fn open_audio(self, name: &Path, notices: &Notices) -> Result<AudioReader> {
        match self {
            Self::Disk(path) => AudioReader::open_file(&path, notices),
            Self::Packed(file) => AudioReader::from_bytes(file, name, notices),
        }
    }
}

/// Files that are no patches, each with its version, and the paths of all that have been read.
#[derive(Clone, Default)]
struct Loaded {
    audio: HashMap<PathBuf, (u64, Arc<Response>)>,
    others: HashMap<PathBuf, (u64, FileBytes)>,
    read: BTreeSet<PathBuf>,
}

#[derive(Clone)]
pub(crate) struct FileCache {
    pub texts: Texts,
    /// Whether what has been read is used as it was, though its file has changed or gone.
    is_replaying: bool,
    notices: Notices,
    touched: Vec<(PathBuf, Option<FileStamp>)>,
    loaded: Loaded,
    /// The kept patch's, while another is tried.
    loaded_by_kept: Loaded,
    /// The only files on disk that a bundle can reach: those that the user's own settings name.
    allowed: Vec<PathBuf>,
    /// A patch is compiled again for each move of a param, and these are not said again.
    noted: BTreeSet<String>,
    working_folder: Option<PathBuf>,
}

impl FileCache {
    pub fn new(notices: Notices) -> Self {
        let (texts, touched, loaded, loaded_by_kept, allowed, noted) = Default::default();
        Self {
            texts,
            is_replaying: false,
            notices,
            touched,
            loaded,
            loaded_by_kept,
            allowed,
            noted,
            working_folder: env::current_dir().ok(),
        }
    }

    pub fn notices(&self) -> &Notices {
        &self.notices
    }

    pub fn tell(&mut self, notices: &Notices) {
        self.notices = notices.clone();
    }

    /// Has the file at `path` read anew, if it is asked for again.
    pub fn forget(&mut self, path: &Path) {
        self.loaded.audio.remove(path);
        self.loaded.others.remove(path);
    }

    /// The files on disk that were asked for since [`Self::begin`], and the state that each was in.
    pub fn touched(&self) -> &[(PathBuf, Option<FileStamp>)] {
        &self.touched
    }

    /// The paths that have been read with success since [`Self::begin`], as they were asked for.
    pub fn read(&self) -> &BTreeSet<PathBuf> {
        &self.loaded.read
    }

    /// Starts on a patch, whose text is read anew.
    pub fn begin(&mut self) {
        if self.is_replaying {
            self.loaded_by_kept = self.loaded.clone();
        }
        (self.texts, self.is_replaying, self.touched, self.loaded.read) = Default::default();
    }

    /// Gives what [`Self::replay`] needs to come back to this patch.
    pub fn keep(&mut self) -> Texts {
        (self.is_replaying, self.loaded_by_kept) = (true, Loaded::default());
        self.texts.clone()
    }

    pub fn replay(&mut self, texts: Texts) {
        if !self.is_replaying {
            self.loaded = std::mem::take(&mut self.loaded_by_kept);
        }
        (self.texts, self.is_replaying) = (texts, true);
    }

    /// Starts on the patch file or bundle at `path`, and gives the patch's text.
    pub fn open(&mut self, path: &Path) -> Result<Source, Fault> {
        self.begin();
        let on_disk = self.on_disk(path);
        // What a user has just typed is not guessed at.
        if let Err(error) = fs::metadata(&on_disk)
            && resolve_spelling(&on_disk) != on_disk
        {
            self.touch(&on_disk);
            return Err(Failure::reading(&on_disk, error).into_fault());
        }
        if !is_bundle(&on_disk) {
            return self.source(path);
        }
        self.touch(&on_disk);
        self.mount(MountedBundle::open(&on_disk)?)
    }

    /// From now on, reads from the bundle alone. Gives its patch's text.
    pub fn mount(&mut self, bundle: MountedBundle) -> Result<Source, Fault> {
        let patch = self.texts.bundle.insert(Arc::new(bundle)).patch();
        self.source(&patch)
    }

    pub fn allow(&mut self, settings: &[Setting]) {
        self.allowed.clear();
        let texts = settings.iter().filter_map(|setting| setting.value.text());
        for value in texts.filter(|_| self.texts.bundle.is_some()) {
            let strings =
                LiteralSpans::of_value(value).into_iter().flat_map(|(_, strings)| strings);
            self.allowed.extend(strings.map(|string| string.text.into()).chain([value.into()]));
        }
    }

    /// Forgets the files that were not read.
    pub fn sweep(&mut self) {
        self.loaded.others.retain(|path, _| self.loaded.read.contains(path));
        self.loaded.audio.retain(|path, _| self.loaded.read.contains(path));
    }

    pub fn place(&self, path: &Path) -> Result<FileLocation, Fault> {
        match &self.texts.bundle {
            Some(bundle) if self.allowed.iter().all(|allowed| allowed != path) => {
                bundle.file(path).map(FileLocation::Packed)
            }
            _ => Ok(FileLocation::Disk(resolve_spelling(&self.on_disk(path)))),
        }
    }

    pub fn open_audio(&self, path: &Path, notices: &Notices) -> Result<AudioReader> {
        let place = self.place(path)?;
        self.guess(path, &place).into_iter().for_each(|guess| notices.note(guess));
        place.open_audio(path, notices)
    }

    /// What to say if `place` is not spelt as `path` is.
    fn guess(&self, path: &Path, place: &FileLocation) -> Option<String> {
        let (FileLocation::Disk(found), written) = (place, self.on_disk(path)) else { return None };
        (*found != written).then(|| {
            let (written, found) = (written.display(), found.display());
            format!("there is no {written}, so {found} is read, as it would be on a Mac")
        })
    }

    /// A process stays in a working folder that has been deleted, though another takes its place.
    fn on_disk(&self, path: &Path) -> PathBuf {
        let first = self.working_folder.as_ref().filter(|_| env::current_dir().is_err());
        with_slashes(&first.map_or(path.into(), |folder| folder.join(path)))
    }

    fn locate(&mut self, path: &Path) -> Result<FileLocation, Fault> {
        let place = self.place(path)?;
        if let FileLocation::Disk(found) = &place {
            self.touch(found);
        }
        if let Some(guess) = self.guess(path, &place) {
            self.touch(&self.on_disk(path));
            self.note(guess);
        }
        Ok(place)
    }

    /// A patch file that has been read under a name that differs only in case.
    fn known_as(&self, path: &Path) -> Option<&Source> {
        let name = folded(&path.to_string_lossy());
        self.texts.sources.values().find(|source| {
            folded(source.name()) == name && is_same_file(source.name(), path).unwrap_or(false)
        })
    }

    /// That of the file at `place`, if it has to be read in place of the `known` one.
    fn new_version(&self, path: &Path, place: &FileLocation, known: Option<u64>) -> Option<u64> {
        let is_settled = known.is_some() && (self.is_replaying || self.loaded.read.contains(path));
        (!is_settled).then(|| place.version()).filter(|&version| Some(version) != known)
    }

    fn touch(&mut self, path: &Path) {
        if self.touched.iter().all(|(known, _)| known != path) {
            inputs::record(path);
            self.touched.push((path.into(), FileStamp::of(path)));
        }
    }
}

impl Loader for FileCache {
    fn source(&mut self, path: &Path) -> Result<Source, Fault> {
        if let Some(source) = self.texts.sources.get(path) {
            return Ok(source.clone());
        }
        let (mut bytes, most) = (Vec::new(), MAX_SOURCE_BYTES as u64 + 1);
        let (read, name) = match self.locate(path)? {
            FileLocation::Disk(path) => {
                (File::open(&path).and_then(|file| file.take(most).read_to_end(&mut bytes)), path)
            }
            FileLocation::Packed(file) => {
                let name = self
                    .texts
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
                self.texts.sources.insert(path.into(), source.clone());
                self.loaded.read.insert(path.into());
                return Ok(source);
            }
        };
        Err(Failure::reading(&name, problem).into_fault())
    }

    fn audio(&mut self, path: &Path) -> Result<Arc<Response>, Fault> {
        let place = self.locate(path)?;
        let known = self.loaded.audio.get(path).map(|known| known.0);
        if let Some(version) = self.new_version(path, &place, known) {
            let loaded = place.open_audio(path, &self.notices).and_then(audio::read_whole);
            self.loaded
                .audio
                .insert(path.into(), (version, Arc::new(loaded.map_err(Failure::into_fault)?)));
        }
        self.loaded.read.insert(path.into());
        Ok(self.loaded.audio[path].1.clone())
    }

    fn bytes(&mut self, path: &Path) -> Result<FileBytes, Fault> {
        let place = self.locate(path)?;
        let known = self.loaded.others.get(path).map(|known| known.0);
        if let Some(version) = self.new_version(path, &place, known) {
            let file = match place {
                FileLocation::Disk(path) => read_bytes(&path)?,
                FileLocation::Packed(file) => file,
            };
            self.loaded.others.insert(path.into(), (version, file));
        }
        self.loaded.read.insert(path.into());
        Ok(self.loaded.others[path].1.clone())
    }

    fn note(&mut self, message: String) {
        if self.noted.len() < MAX_NOTES && self.noted.insert(message.clone()) {
            self.notices.note(message);
        }
    }

    fn standard_library(&self) -> &'static [(&'static str, &'static str)] {
        velour_patches::STANDARD
    }
}
