//! Names the outputs of a batch, so that none replaces an input or another output.

use std::cell::LazyCell;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use unicode_normalization::UnicodeNormalization;
use velour_core::Fault;

use super::identity::{FileIdentity, ignores_case};
use crate::Result;
use crate::audio::{FileType, SampleFormat};

/// The path of take `index` of `count`: `hit.wav` gives `hit_01.wav` to `hit_12.wav`.
pub fn numbered(path: &Path, index: usize, count: usize) -> PathBuf {
    if count == 1 {
        return path.into();
    }
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!("_{:0digits$}", index + 1, digits = count.to_string().len()));
    path.with_file_name(name).with_added_extension(path.extension().unwrap_or_default())
}

/// The inputs of a batch, and the outputs that it has claimed so far.
pub struct Destinations {
    folder: PathBuf,
    inputs: HashMap<FileIdentity, PathBuf>,
    outputs: HashMap<FileIdentity, PathBuf>,
    folded_outputs: HashMap<String, PathBuf>,
    ignores_case: LazyCell<bool, Box<dyn FnOnce() -> bool>>,
}

impl Destinations {
    /// For outputs under `folder`.
    pub fn new(folder: &Path, inputs: &[PathBuf]) -> Self {
        let own_folder = folder.to_owned();
        Self {
            folder: folder.into(),
            inputs: inputs.iter().map(|path| (FileIdentity::of(path), path.clone())).collect(),
            outputs: HashMap::new(),
            folded_outputs: HashMap::new(),
            ignores_case: LazyCell::new(Box::new(move || ignores_case(&own_folder))),
        }
    }

    /// The output for each of these relative paths. It keeps its name if that kind of file can be
    /// written. Otherwise `a.mp3` becomes `a.wav`, or `a.mp3.wav` if another would have that name.
    pub fn names(&self, recordings: &[PathBuf], samples: Option<SampleFormat>) -> Vec<PathBuf> {
        let is_kept = |path: &Path| match FileType::of(path) {
            Ok(FileType::Flac) => samples != Some(SampleFormat::Float32),
            found => found.is_ok(),
        };
        let plain =
            |path: &Path| if is_kept(path) { path.into() } else { path.with_extension("wav") };
        let (mut seen, mut shared) = (HashSet::new(), HashSet::new());
        for name in recordings.iter().map(|path| folded(&plain(path))) {
            shared.extend(seen.replace(name));
        }
        let name = |path: &PathBuf| match !is_kept(path) && shared.contains(&folded(&plain(path))) {
            true => path.with_added_extension("wav"),
            false => plain(path),
        };
        recordings.iter().map(|path| self.folder.join(name(path))).collect()
    }

    /// Refuses an `output` that is an input or an earlier output, under any name.
    pub fn claim(&mut self, output: &Path) -> Result<()> {
        let identity = FileIdentity::of(output);
        let refusal = |other: &Path, role: &str| {
            let (output, other) = (output.display(), other.display());
            Err(Fault::new(format!("{output} would overwrite {other}, which is {role}")).into())
        };
        if let Some(input) = self.inputs.get(&identity) {
            return refusal(input, "an input");
        }
        let alike = || self.folded_outputs.get(&folded(output)).filter(|_| *self.ignores_case);
        if let Some(earlier) = self.outputs.get(&identity).or_else(alike) {
            return refusal(earlier, "another output");
        }
        self.outputs.insert(identity, output.into());
        self.folded_outputs.insert(folded(output), output.into());
        Ok(())
    }
}

/// The name as macOS and Windows compare it.
fn folded(path: &Path) -> String {
    path.to_string_lossy().to_lowercase().nfc().collect()
}
