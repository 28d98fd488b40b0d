//! The inputs of a compilation besides its text: the sample rate, settings, the preset and the test.

use std::fmt;
use std::path::PathBuf;

use velour_core::call::{Registry, Value};
use velour_core::data::Quantity;

use crate::setting_value::SettingValue;

/// The name of the built-in time that follows the tempo.
pub const BEAT: &str = "beat";
/// 120 beats a minute.
pub const DEFAULT_BEAT: Quantity = Quantity::seconds(0.5);
/// The name of the built-in rate whose sound is kept at all others, and of the argument that sets it.
pub(crate) const REFERENCE_RATE: &str = "reference_rate";
pub(crate) const DEFAULT_REFERENCE_RATE_HZ: u32 = 48_000;

/// A value for a `param`, from outside the patch.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Setting {
    pub name: String,
    pub value: SettingValue,
    /// Where its paths start. It is empty for the working folder.
    pub folder: PathBuf,
}

impl Setting {
    /// With text, as in `--set`.
    pub fn new(name: &str, text: &str) -> Self {
        Self::of(name, SettingValue::Text(text.into()))
    }

    pub fn of(name: &str, value: SettingValue) -> Self {
        Self { name: name.into(), value, folder: PathBuf::new() }
    }

    /// What diagnostics give as the file of its errors.
    pub fn source_name(&self) -> String {
        self.folder.join(format!("--set {}", self.name)).display().to_string()
    }
}

/// What can move while a patch runs.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ParamId {
    Param(String),
    Beat,
}

impl fmt::Display for ParamId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if let Self::Param(name) = self { name } else { BEAT })
    }
}

/// What a patch is compiled for.
#[derive(Clone, Copy)]
pub struct CompileTarget<'a> {
    pub registry: &'a Registry,
    /// The rate, unless the patch pins its own.
    pub rate_hz: u32,
    /// Where a name is given twice, the last one counts.
    pub settings: &'a [Setting],
    /// Values that go before any setting. Those of params that the patch lacks are left out.
    pub moved: &'a [(ParamId, Value)],
    /// Envelopes as text, to be evaluated and checked.
    pub envelopes: &'a [Setting],
    /// The test, counted from 0, whose params and rate apply.
    pub test: Option<usize>,
    /// The name of the preset whose values apply where no setting does.
    pub preset: Option<&'a str>,
    /// What `auto` stands for.
    pub round_trip_samples: usize,
}
