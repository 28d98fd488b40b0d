//! A change to a param or the tempo of a running patch.

use velour_core::Fault;
use velour_core::call::Value;
use velour_core::data::Quantity;
use velour_patchlang::{ParamId, check_beat};

use super::param_input::ParamInput;

#[derive(Clone, Debug)]
pub enum ParamChange {
    Set(String, ParamInput),
    /// A value that is kept in no setting, as that of an envelope.
    Override(ParamId, Value),
}

impl ParamChange {
    pub fn tempo(beats_per_minute: f64) -> Result<Self, Fault> {
        Ok(Self::Override(ParamId::Beat, beat(beats_per_minute)?))
    }

    pub fn param_id(&self) -> ParamId {
        match self {
            Self::Set(name, _) => ParamId::Param(name.clone()),
            Self::Override(param_id, _) => param_id.clone(),
        }
    }
}

/// The time of one beat.
pub fn beat(beats_per_minute: f64) -> Result<Value, Fault> {
    let beat = Value::Quantity(Quantity::seconds(60.0 / beats_per_minute));
    let wrong =
        |_| Fault::new(format!("a tempo is from 1 to 1000 beats a minute, not {beats_per_minute}"));
    check_beat(&beat).map(|()| beat).map_err(wrong)
}
