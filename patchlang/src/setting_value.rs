//! What a param is set to: text that is yet to be evaluated, or a value.

use std::fmt;

use velour_core::call::Value;
use velour_core::data::fingerprint;

#[derive(Clone, Debug)]
pub enum SettingValue {
    /// An expression, a file's name or a choice's label. A label follows its choice when an edit,
    /// the rate or the tempo changes that.
    Text(String),
    Typed(Value),
}

impl SettingValue {
    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }
}

impl PartialEq for SettingValue {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Typed(own), Self::Typed(other)) => fingerprint(own) == fingerprint(other),
            _ => self.text() == other.text(),
        }
    }
}

impl Eq for SettingValue {}

/// For people to read. [`literal`](crate::literal()) is exact.
impl fmt::Display for SettingValue {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => formatter.write_str(text),
            Self::Typed(value) => value.fmt(formatter),
        }
    }
}
