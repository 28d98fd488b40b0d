//! What can be said of a loop's stability.

use crate::obstacle::Obstacle;

/// A pole this near to the unit circle counts as on it: at 48 kHz it takes five months to change by
/// 60 dB. The rounding of a matrix that is orthogonal in f64 lies well within that.
pub const TOLERANCE: f64 = 1e-11;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stability {
    /// Every pole is inside the unit circle.
    Stable,
    /// None is outside, and one is on it.
    Lossless,
    /// With the part that is not linear, if there is one.
    Unknown(Option<Obstacle>),
    Unstable(Growth),
}

/// A pole outside the unit circle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Growth {
    pub frequency_hz: f64,
    pub db_per_s: f64,
    /// Whether it is known that no other pole of the loop grows faster.
    pub is_fastest: bool,
}

impl Stability {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Stable => "stable",
            Self::Lossless => "lossless",
            Self::Unknown(_) => "unknown",
            Self::Unstable(_) => "unstable",
        }
    }

    /// Larger is worse.
    pub fn rank(&self) -> (u8, f64) {
        match self {
            Self::Stable => (0, 0.0),
            Self::Lossless => (1, 0.0),
            Self::Unknown(_) => (2, 0.0),
            Self::Unstable(growth) => (3, growth.db_per_s),
        }
    }

    /// That of a system with all these loops.
    pub fn worst(loops: impl IntoIterator<Item = Self>) -> Self {
        let worse = |one: Self, other: Self| if other.rank() > one.rank() { other } else { one };
        loops.into_iter().fold(Self::Stable, worse)
    }
}
