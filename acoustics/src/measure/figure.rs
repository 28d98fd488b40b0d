//! A measured value that may be uncertain or missing, with the reason.

use std::fmt;

/// A band's filter dominates a decay up to this many times its own, and colours one up to the next.
const FILTER_DOMINATES: f64 = 1.1;
const FILTER_COLOURS: f64 = 1.6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Figure {
    Measured(f64),
    Uncertain(f64, Uncertainty),
    Unmeasurable(MeasureError),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Uncertainty {
    LittleRange {
        range_db: f64,
    },
    NearFilter,
    /// What was left out as uneven noise may be an echo, or a second slope.
    FaintSound,
    /// An early decay time that depends on the very ends of its span.
    Bend,
    /// A level of all that is there, since the sound cannot be told from noise or has no end.
    NoDecay,
    /// The noise, though far enough down, may have moved the figure noticeably.
    Noise,
    /// A mean over octaves, of which some have no figure.
    MissingOctaves,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MeasureError {
    Silence,
    TooShort,
    NoDecay,
    Growth {
        db_per_s: f64,
    },
    /// A level stretch at the end of a file could be either.
    NoiseOrGate,
    /// Noise has too much of the energy in the stretch that the figure is taken from.
    Noise,
    /// The noise or the end of the response comes too soon.
    LittleRange {
        range_db: f64,
    },
    /// The decay curve jumps over the levels that the figure is fitted to.
    Step,
    FasterThanFilter,
    NothingLate,
    NothingEarly,
    RateTooLow,
    NotWanted,
}

impl Figure {
    pub fn value(self) -> Option<f64> {
        self.result().ok()
    }

    pub fn result(self) -> Result<f64, MeasureError> {
        match self {
            Self::Measured(value) | Self::Uncertain(value, _) => Ok(value),
            Self::Unmeasurable(error) => Err(error),
        }
    }

    /// Why it is uncertain or missing.
    pub fn remark(self) -> Option<String> {
        match self {
            Self::Measured(_) => None,
            Self::Uncertain(_, uncertainty) => Some(format!("uncertain: {uncertainty}")),
            Self::Unmeasurable(error) => Some(error.to_string()),
        }
    }

    pub(super) fn with_uncertainty(value: f64, uncertainty: Option<Uncertainty>) -> Self {
        uncertainty.map_or(Self::Measured(value), |uncertainty| Self::Uncertain(value, uncertainty))
    }

    /// What is computed from two figures has the uncertainties of both.
    pub(super) fn joined(self, other: Self, join: impl Fn(f64, f64) -> f64) -> Self {
        match (self, other) {
            (missing @ Self::Unmeasurable(_), _) | (_, missing @ Self::Unmeasurable(_)) => missing,
            (Self::Measured(one), Self::Measured(other)) => Self::Measured(join(one, other)),
            (
                Self::Uncertain(one, uncertainty),
                Self::Measured(other) | Self::Uncertain(other, _),
            )
            | (Self::Measured(one), Self::Uncertain(other, uncertainty)) => {
                Self::Uncertain(join(one, other), uncertainty)
            }
        }
    }

    /// A decay time, judged by what the band's filter alone gives.
    pub(super) fn behind_filter(self, own_s: Option<f64>) -> Self {
        match (self, self.value().zip(own_s).map(|(time, own)| time / own)) {
            (_, Some(ratio)) if ratio < FILTER_DOMINATES => {
                Self::Unmeasurable(MeasureError::FasterThanFilter)
            }
            (Self::Measured(time), Some(ratio)) if ratio < FILTER_COLOURS => {
                Self::Uncertain(time, Uncertainty::NearFilter)
            }
            _ => self,
        }
    }
}

impl From<Result<f64, MeasureError>> for Figure {
    fn from(result: Result<f64, MeasureError>) -> Self {
        result.map_or_else(Self::Unmeasurable, Self::Measured)
    }
}

impl fmt::Display for Uncertainty {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::LittleRange { range_db } => {
                return write!(formatter, "only {} dB of range", range_db.floor());
            }
            Self::NearFilter => "the band's filter rings nearly as long",
            Self::NoDecay => "with no decay, it depends on the length",
            Self::Bend => "the curve is far from straight",
            Self::FaintSound => "a faint late sound is taken for noise",
            Self::Noise => "the noise may have moved it",
            Self::MissingOctaves => "some of its octaves cannot be measured",
        })
    }
}

impl fmt::Display for MeasureError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("not measurable: ")?;
        formatter.write_str(match self {
            Self::Silence => "there is only silence",
            Self::TooShort => "the response is too short to have a decay",
            Self::NoDecay => "the level does not decay",
            Self::Growth { db_per_s } => {
                let decimals = (1.0 - db_per_s.log10().floor()).max(0.0) as usize;
                return write!(formatter, "the level grows by {db_per_s:.decimals$} dB a second");
            }
            Self::NoiseOrGate => {
                "the level stretch at the end may be noise or a gated tail; record some quiet before or after it"
            }
            Self::Noise => "there is too much noise",
            Self::LittleRange { range_db } => {
                return write!(formatter, "only {} dB of range", range_db.floor());
            }
            Self::Step => "the decay is one step, not a slope",
            Self::FasterThanFilter => "it decays as fast as the band's filter",
            Self::NothingLate => "no sound comes that late",
            Self::NothingEarly => "no sound comes that early",
            Self::RateTooLow => "the rate is too low for one of its octaves",
            Self::NotWanted => "it was not asked for",
        })
    }
}

pub fn power_db(power: f64) -> f64 {
    10.0 * power.log10()
}
