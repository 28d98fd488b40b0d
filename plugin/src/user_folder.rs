//! What all projects share: the user's own presets, and the files that were opened last.

use std::fs;
use std::path::{Path, PathBuf};

use velour_core::Fault;
use velour_files::bundle::names::portable;
use velour_files::search::is_patch_name;
use velour_files::{Failure, Result, staged};
use velour_patchlang::{PresetOutline, Source, outline_presets};

const MAX_RECENT_FILES: usize = 10;

/// `None` for a user who has no home.
pub struct UserFolder(pub Option<PathBuf>);

/// A `preset` block in a file of the user's.
pub struct UserPreset {
    pub path: PathBuf,
    pub outline: PresetOutline,
}

impl UserFolder {
    pub fn usual() -> Self {
        Self(dirs::data_dir().map(|folder| folder.join("velour")))
    }

    /// Those for the patch of this name, sorted, and what is wrong with any other file.
    pub fn presets(&self, patch: &str) -> (Vec<UserPreset>, Vec<Failure>) {
        let entries = self.preset_folder(patch).and_then(|folder| fs::read_dir(folder).ok());
        let paths = entries.into_iter().flatten().flatten().map(|entry| entry.path());
        let (mut presets, mut failures) = (Vec::new(), Vec::new());
        for path in paths.filter(|path| is_patch_name(path) && path.is_file()) {
            match read_preset(&path) {
                Ok(outline) => presets.push(UserPreset { path, outline }),
                Err(failure) => failures.push(failure),
            }
        }
        presets
            .sort_by_cached_key(|preset| (preset.outline.name.to_lowercase(), preset.path.clone()));
        (presets, failures)
    }

    /// The file that has, or would have, the preset `name`.
    pub fn preset_path(&self, patch: &str, name: &str) -> Result<PathBuf> {
        let known = self.presets(patch).0.into_iter().find(|preset| preset.outline.name == name);
        let new = || Some(self.preset_folder(patch)?.join(portable(&format!("{name}.vel"))));
        let path = known.map(|preset| preset.path).or_else(new);
        Ok(path.ok_or_else(|| Fault::new("you have no home folder to keep presets in"))?)
    }

    /// The latest first.
    pub fn recent_files(&self) -> Vec<PathBuf> {
        let bytes = self.recent_list().and_then(|path| fs::read(path).ok());
        bytes.and_then(|bytes| serde_json::from_slice(&bytes).ok()).unwrap_or_default()
    }

    /// The list is a convenience, so a failure is not worth a message.
    pub fn add_recent_file(&self, path: &Path) {
        let mut paths = self.recent_files();
        paths.retain(|other| other != path);
        paths.insert(0, path.into());
        paths.truncate(MAX_RECENT_FILES);
        if let (Some(list), Ok(bytes)) = (self.recent_list(), serde_json::to_vec_pretty(&paths)) {
            _ = write(&list, &bytes);
        }
    }

    fn preset_folder(&self, patch: &str) -> Option<PathBuf> {
        Some(self.0.as_ref()?.join("presets").join(portable(patch)))
    }

    fn recent_list(&self) -> Option<PathBuf> {
        Some(self.0.as_ref()?.join("recent.json"))
    }
}

pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    staged::create_folder_of(path)?;
    staged::write(path, bytes)
}

/// With one to a file, replacing or deleting a preset cannot take another with it.
fn read_preset(path: &Path) -> Result<PresetOutline> {
    let bytes = fs::read(path).map_err(|error| Failure::reading(path, error))?;
    let presets = outline_presets(&Source::decode(path, &bytes)).map_err(Failure::Patch)?;
    let [preset] =
        presets.try_into().map_err(|_| Failure::reading(path, "it must hold one preset"))?;
    Ok(preset)
}
