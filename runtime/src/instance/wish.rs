//! What is asked of a running patch.

use velour_core::Fault;
use velour_core::call::Value;
use velour_core::data::Quantity;
use velour_patchlang::{Mover, check_beat};

use super::turn::Turn;

#[derive(Clone, Debug)]
pub enum Wish {
    Turn(String, Turn),
    /// A value that is kept in no setting, as that of an envelope.
    Move(Mover, Value),
}

impl Wish {
    pub fn tempo(beats_per_minute: f64) -> Result<Self, Fault> {
        Ok(Self::Move(Mover::Beat, beat(beats_per_minute)?))
    }

    pub fn mover(&self) -> Mover {
        match self {
            Self::Turn(name, _) => Mover::Param(name.clone()),
            Self::Move(mover, _) => mover.clone(),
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
