//! What the parts of the window share in one frame.

use std::path::PathBuf;

use super::look::Zoom;
use crate::shared::{Shared, WindowState};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Page {
    #[default]
    Knobs,
    Text,
    Browser,
    Files(Purpose),
}

/// What every part of the window draws from, and where it can lead.
pub struct Scene<'a> {
    pub shared: &'a Shared,
    pub view: &'a WindowState,
    pub zoom: Zoom,
    pub page: Page,
    pub dialog: Option<Dialog>,
    /// A file that the user has picked.
    pub picked: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Open,
    Write,
}

pub enum Dialog {
    SavePreset {
        name: String,
        is_new: bool,
    },
    /// What to do with this impulse response.
    Import(PathBuf),
}
