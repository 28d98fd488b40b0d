//! What the window asks of the worker.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize, Serializer};
use velour_files::bundle::Bundle;

use super::values::ParamSlot;

/// Where a patch came from. Each has its own settings.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    Example(String),
    File(#[serde(serialize_with = "lossy")] PathBuf),
    /// With the impulse response at this path.
    Convolution(#[serde(serialize_with = "lossy")] PathBuf),
    Fit(#[serde(serialize_with = "lossy")] PathBuf),
    /// Only the project has it, under this name.
    Stored(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum PresetId {
    /// One that the patch declares.
    Patch(String),
    User(String),
}

/// Text in the editor that has not been applied.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub struct Draft {
    pub text: String,
    /// What the editor showed when the typing began.
    pub base: String,
}

#[derive(Clone)]
pub enum WindowCommand {
    Open(Origin),
    /// Drops what the project keeps of a patch that does not play.
    Forget(Origin),
    Fit(PathBuf),
    CancelFit,
    /// From the thread that fits, with any remarks.
    Fitted(Result<(Bundle, Vec<String>), String>),
    /// The file, the example or the built-in patch, in place of the stored copy or an edit.
    TakeOriginal,
    /// Writes the patch's files into a folder, and goes on with those.
    WriteInto(PathBuf),
    /// Plays the draft.
    ApplyDraft,
    KeepEdit,
    SaveEdit,
    /// The later values of one drag are no steps of their own to undo.
    Set {
        name: String,
        text: String,
        is_step: bool,
    },
    /// A knob is about to leave this position.
    Touched(ParamSlot, f64),
    /// `None` is the defaults.
    ChoosePreset(Option<PresetId>),
    SavePreset(String),
    DeletePreset(String),
    LockMix(bool),
    Undo,
    Redo,
    /// Between A and B.
    SwitchSide,
    CopyToOtherSide,
    ClearTail,
    /// Reads the user's presets and recent files again.
    Refresh,
    /// To the question that is shown.
    Answer(bool),
    DropUnreadable,
}

/// JSON has no place for a path that is not Unicode, and the sound needs none.
fn lossy<S: Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&path.to_string_lossy())
}

impl Origin {
    /// The patch file or impulse response that it is made from.
    pub fn path(&self) -> Option<&PathBuf> {
        match self {
            Self::File(path) | Self::Convolution(path) | Self::Fit(path) => Some(path),
            Self::Example(_) | Self::Stored(_) => None,
        }
    }
}

impl PresetId {
    pub fn name(&self) -> &str {
        let (Self::Patch(name) | Self::User(name)) = self;
        name
    }
}
