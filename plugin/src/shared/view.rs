//! What the worker shows of the patch.

use std::path::PathBuf;
use std::sync::Arc;

use velour_patchlang::CompiledParam;
use velour_runtime::instance::Fader;

use super::commands::{Origin, PresetId};
use super::values::ParamSlot;
use crate::adapter::{EditorSource, SyncStatus};

/// The param that a lock keeps through a change of preset or patch.
pub const MIX: &str = "mix";

#[derive(Default)]
pub struct WindowState {
    pub name: String,
    /// The comment that the patch begins with.
    pub about: String,
    pub source_file: Option<(PathBuf, SyncStatus)>,
    /// Whether a plug-in of its own has another version of the patch built in.
    pub has_newer_built_in: bool,
    pub is_loader: bool,
    pub origin: Option<Origin>,
    /// The patches that only the project has, besides the one that plays.
    pub kept: Vec<Origin>,
    pub recent_files: Vec<PathBuf>,
    pub editor: Option<Arc<EditorSource>>,
    /// Whether an edit from the window plays, and whether there is an original to go back to.
    pub is_edited: bool,
    pub has_original: bool,
    pub presets: Vec<PresetId>,
    pub preset: Option<PresetId>,
    /// Whether a value differs from that preset's, or with none from its default.
    pub is_modified: bool,
    pub is_mix_locked: bool,
    pub can_undo: bool,
    pub can_redo: bool,
    pub is_side_b: bool,
    pub question: Option<Question>,
    /// The impulse response that is being fitted.
    pub fitting: Option<PathBuf>,
    pub controls: Vec<Control>,
    /// Each with its lines of source.
    pub mistakes: Vec<String>,
    pub remarks: Vec<String>,
    /// Why the project's state could not be read, while that is kept.
    pub unreadable: Option<String>,
    pub rate_hz: u32,
    pub latency_frames: usize,
}

pub struct Control {
    pub name: String,
    pub help: Option<String>,
    pub kind: ControlKind,
}

pub enum ControlKind {
    /// The fader has its value for `position`.
    Knob { slot: ParamSlot, fader: Box<Fader>, position: f64 },
    /// A curve, a list, a file, or a number with no range.
    Field(Box<CompiledParam>),
}

/// What the user must agree to before something of theirs is replaced.
#[derive(Clone)]
pub struct Question {
    pub text: String,
    /// The button that agrees.
    pub verb: &'static str,
}

impl WindowState {
    pub fn knob(&self, slot: ParamSlot) -> Option<(&Control, &Fader)> {
        self.controls.iter().find_map(|control| match &control.kind {
            ControlKind::Knob { slot: own, fader, .. } if *own == slot => Some((control, &**fader)),
            _ => None,
        })
    }
}

impl Control {
    /// Only the patch knows whether it has rounded a number, so its own value comes first.
    pub fn text_at(&self, at: f64) -> String {
        match &self.kind {
            ControlKind::Knob { fader, position, .. } if *position == at => fader.text(),
            ControlKind::Knob { fader, .. } => fader.text_at(at),
            ControlKind::Field(param) => param.value.to_string(),
        }
    }

    pub fn label(&self) -> String {
        self.name.replace('_', " ")
    }
}
