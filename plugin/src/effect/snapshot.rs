//! A patch with its values and its edits, to come back to: for a project, for undo, for A/B, and
//! for a patch that has been left for another.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use velour_files::bundle::Bundle;
use velour_runtime::compiler::DEFAULT_RATE_HZ;

use crate::adapter::WindowEdit;
use crate::shared::{Draft, Origin, PresetId};

#[derive(Clone)]
pub struct Snapshot {
    /// It has no files if its origin can give them again.
    pub bundle: Bundle,
    pub context: SnapshotContext,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(default)]
pub struct SnapshotContext {
    pub origin: Option<Origin>,
    /// The file whose saves are heard.
    pub file: Option<PathBuf>,
    /// A rate and a beat at which it compiles.
    pub rate_hz: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub beat_s: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub preset: Option<ChosenPreset>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edit: Option<WindowEdit>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub draft: Option<Draft>,
}

impl Default for SnapshotContext {
    fn default() -> Self {
        let (origin, file, beat_s, preset, edit, draft) = Default::default();
        Self { origin, file, rate_hz: DEFAULT_RATE_HZ, beat_s, preset, edit, draft }
    }
}

impl Snapshot {
    pub fn is_whole(&self) -> bool {
        !self.bundle.files.is_empty()
    }
}

/// The preset that was last chosen or saved.
#[derive(Clone, PartialEq, Eq, Deserialize, Serialize)]
pub struct ChosenPreset {
    pub id: PresetId,
    /// What each param showed then.
    pub shown: BTreeMap<String, String>,
}
