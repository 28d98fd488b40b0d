//! What a patch is given from outside.

use std::path::PathBuf;

use velour_core::call::Registry;

/// A value for a `param`, as text from outside the patch.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Setting {
    pub name: String,
    pub value: String,
    /// Where its paths start. It is empty for the working folder.
    pub folder: PathBuf,
}

impl Setting {
    pub fn new(name: &str, value: &str) -> Self {
        Self { name: name.into(), value: value.into(), folder: PathBuf::new() }
    }

    /// What diagnostics give as the file of its mistakes.
    pub fn source_name(&self) -> String {
        self.folder.join(format!("--set {}", self.name)).display().to_string()
    }
}

/// What a patch is compiled for.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub registry: &'a Registry,
    /// The rate, unless the patch pins its own.
    pub rate_hz: u32,
    /// Where a name is given twice, the last one counts.
    pub settings: &'a [Setting],
    /// The test, counted from 0, whose params and rate apply.
    pub test: Option<usize>,
    /// What `auto` stands for.
    pub round_trip_samples: usize,
}
