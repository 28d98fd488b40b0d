//! Newtypes for amounts with a unit.

use crate::tape::Traced;

/// Seconds plus samples. [`crate::rate::SampleRate`] turns it into one or the other.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Time {
    /// The part that is the same at any rate.
    pub seconds: f64,
    /// The part counted at the rate of the node that reads it.
    pub samples: f64,
}

/// A frequency.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Hertz(pub f64);

/// A length.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Metres(pub f64);

/// A level.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Decibels(pub f64);

/// A factor of amplitude, written in the patch as a number or in dB.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Gain(pub f64);

impl Decibels {
    /// The factor of amplitude.
    pub fn gain(self) -> Gain {
        Gain(10f64.powf(self.0 / 20.0))
    }

    /// The same, for a level that may follow a param.
    #[doc(hidden)]
    pub fn traced_gain(level_db: Traced) -> Traced {
        level_db.map(|level_db| Self(level_db).gain().0)
    }
}
