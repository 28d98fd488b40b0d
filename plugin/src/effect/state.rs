//! What a project stores: a bundle, with one more file for what only a plug-in needs.
//! `docs/plugin.md` gives the format.

use std::io::{self, Cursor};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use velour_core::data::FileBytes;
use velour_files::bundle::{self, Bundle};
use velour_runtime::compiler::DEFAULT_RATE_HZ;

use crate::shared::WindowSize;

const FILE: &str = "velour-plugin.json";
/// Raise it only for a change that earlier releases would misread, and go on reading every version.
const VERSION: u64 = 1;

pub struct StoredState {
    pub bundle: Bundle,
    pub extras: Extras,
}

#[derive(Deserialize, Serialize)]
#[serde(default)]
pub struct Extras {
    pub version: u64,
    /// Where the patch came from.
    pub file: Option<PathBuf>,
    /// A rate and a beat at which it compiles.
    pub rate_hz: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub beat_s: Option<f64>,
    pub slots: Vec<StoredSlot>,
    pub bypass: bool,
    pub window: Option<WindowSize>,
}

#[derive(Deserialize, Serialize)]
pub struct StoredSlot {
    pub slot: usize,
    pub name: String,
    pub position: f64,
}

/// What every version has.
#[derive(Deserialize)]
struct StateHeader {
    version: u64,
}

/// Those of a plain bundle.
impl Default for Extras {
    fn default() -> Self {
        let (file, beat_s, slots, bypass, window) = Default::default();
        Self { version: VERSION, file, rate_hz: DEFAULT_RATE_HZ, beat_s, slots, bypass, window }
    }
}

impl StoredState {
    pub fn into_bytes(mut self) -> io::Result<Vec<u8>> {
        // JSON has no place for a path that is not Unicode, and the sound needs none.
        self.extras.file.take_if(|path| path.to_str().is_none());
        let extras = serde_json::to_string_pretty(&self.extras)? + "\n";
        self.bundle.files.insert(FILE.into(), FileBytes::new(extras.into()));
        bundle::write(&self.bundle)
    }

    /// An error says what is wrong with "it".
    pub fn read(bytes: &[u8]) -> Result<Self, String> {
        let mut bundle = bundle::read(Cursor::new(bytes)).map_err(|fault| fault.message)?;
        let Some(file) = bundle.files.remove(FILE) else {
            return Ok(Self { bundle, extras: Extras::default() });
        };
        let misread = |error| format!("it is damaged: in {FILE}, {error}");
        match serde_json::from_slice::<StateHeader>(file.bytes()).map_err(misread)?.version {
            VERSION => {
                Ok(Self { bundle, extras: serde_json::from_slice(file.bytes()).map_err(misread)? })
            }
            other => Err(format!(
                "it is from another version of Velour: its format is version {other}, and this reads up to {VERSION}"
            )),
        }
    }
}
