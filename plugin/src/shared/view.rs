//! What the worker shows of the patch, and what the window asks of it.

use std::path::PathBuf;

use velour_runtime::instance::Fader;

use super::values::ParamSlot;
use crate::adapter::SyncStatus;

#[derive(Default)]
pub struct WindowState {
    pub name: String,
    /// The comment that the patch begins with.
    pub about: String,
    pub source_file: Option<(PathBuf, SyncStatus)>,
    /// Whether a plug-in of its own has another version of the patch built in.
    pub has_newer_built_in: bool,
    pub is_loader: bool,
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
    /// A list, a file, or a number with no range: its value.
    Text(String),
}

pub enum WindowCommand {
    OpenExample(&'static str),
    OpenFile(PathBuf),
    /// The file or the built-in patch, in place of the stored copy.
    TakeNewer,
    /// Writes the patch's files into a folder, and goes on with those.
    WriteInto(PathBuf),
    Set {
        name: String,
        text: String,
    },
    DropUnreadable,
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
            ControlKind::Text(text) => text.clone(),
        }
    }
}
