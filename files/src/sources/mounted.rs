//! A bundle that stands in for a folder: `room.velpack/lib/tank.vel` is a file in it.

use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use velour_core::Fault;
use velour_core::data::FileBytes;
use velour_patchlang::Setting;

use crate::audio::is_listed;
use crate::bundle::{self, Bundle, names};
use crate::error::Failure;

/// The folder that a bundle stands in for if it is in no file.
pub const IN_MEMORY: &str = "bundle";

pub struct MountedBundle {
    pub root: PathBuf,
    pub bundle: Bundle,
}

impl MountedBundle {
    pub fn open(path: &Path) -> Result<Self, Fault> {
        let unreadable = |fault: Fault| {
            let placed = Failure::reading(path, &fault.message).into_fault();
            fault.hint.into_iter().fold(placed, Fault::hint)
        };
        let file = File::open(path).map_err(|error| unreadable(Fault::new(error.to_string())))?;
        Ok(Self {
            root: path.into(),
            bundle: bundle::read(BufReader::new(file)).map_err(unreadable)?,
        })
    }

    pub fn patch(&self) -> PathBuf {
        self.root.join(&self.bundle.patch)
    }

    pub fn settings(&self) -> impl Iterator<Item = Setting> {
        let setting = |(name, value): (&String, &String)| Setting {
            folder: self.root.clone(),
            ..Setting::new(name, value)
        };
        self.bundle.params.iter().map(setting)
    }

    /// What `path` is called in the bundle, unless it leads out of it.
    pub fn name_of(&self, path: &Path) -> Option<String> {
        names::resolve("", path.strip_prefix(&self.root).ok()?.to_str()?)
    }

    pub fn file(&self, path: &Path) -> Result<FileBytes, Fault> {
        let missing = || Failure::reading(path, "it is not in the bundle").into_fault();
        self.bundle.files.get(&self.inner_name(path)?).cloned().ok_or_else(missing)
    }

    pub fn audio_names(&self, folder: &Path) -> Result<Vec<String>, Fault> {
        let folder = self.inner_name(folder)?;
        let split =
            self.bundle.files.keys().map(|name| name.rsplit_once('/').unwrap_or(("", name)));
        let own = split.filter(|(parent, name)| *parent == folder && is_listed(name));
        Ok(own.map(|(_, name)| name.into()).collect())
    }

    fn inner_name(&self, path: &Path) -> Result<String, Fault> {
        let problem = "it is outside the bundle, and a bundle reads only its own files";
        self.name_of(path).ok_or_else(|| Failure::reading(path, problem).into_fault())
    }
}
