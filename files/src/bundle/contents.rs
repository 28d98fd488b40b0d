//! What a bundle holds.

use std::collections::BTreeMap;

use velour_core::data::FileBytes;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bundle {
    /// The name of the patch, which is among the files and in no folder.
    pub patch: String,
    /// Each value is an expression whose paths start beside the patch.
    pub params: BTreeMap<String, String>,
    /// By names that are [portable](super::names::portable).
    pub files: BTreeMap<String, FileBytes>,
}

impl Bundle {
    /// A patch that reads no other file.
    pub fn of_text(name: &str, text: &str) -> Self {
        let files = [(name.into(), FileBytes::new(text.into()))].into();
        Self { patch: name.into(), params: BTreeMap::new(), files }
    }
}
