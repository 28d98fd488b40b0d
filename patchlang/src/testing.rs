//! What a `test` block asks for.

use std::fmt;
use std::path::PathBuf;

use velour_core::data::{Decibels, Dimension, Hertz, Quantity, Time, to_significant_digits};

use crate::Location;

/// A test, with its values worked out.
#[derive(Clone, Debug)]
pub struct Test {
    pub name: String,
    pub stimulus: Stimulus,
    /// `None` for until it has rung out.
    pub length: Option<Time>,
    pub expectations: Vec<(Location, Expectation)>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Stimulus {
    Impulse,
    Noise,
    Sweep,
    Tone,
    Audition,
    File(PathBuf),
}

#[derive(Clone, Debug)]
pub enum Expectation {
    /// The samples of a file, to within a residual relative to its peak.
    Golden {
        path: Option<PathBuf>,
        tolerance: Decibels,
    },
    Figure(Claim),
}

/// That a figure lies between two bounds, which are in its base unit.
#[derive(Clone, Debug)]
pub struct Claim {
    pub measure: Measure,
    pub frequency: Option<Hertz>,
    /// `None` for every channel.
    pub channel: Option<usize>,
    /// The part of the render that `peak` and `rms` look at.
    pub from: Option<Time>,
    pub to: Option<Time>,
    pub bounds: (std::ops::Bound<f64>, std::ops::Bound<f64>),
    /// The bounds in words.
    pub wording: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    Edt,
    T20,
    T30,
    C50,
    C80,
    D50,
    CentreTime,
    Level,
    Gain,
    Peak,
    Rms,
    Latency,
    Onset,
    MixingTime,
    Correlation,
    Repetition,
    EarlyCorrelation,
    LateCorrelation,
    Ringing,
    Sti,
    Drr,
    BassRatio,
    TrebleRatio,
    MidT30,
}

/// Whether a figure is given a frequency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tuning {
    Octave,
    Required,
    /// An octave, but only by name, after the channel and a stretch of the render.
    Excerpt,
    /// An octave, but only by name, after the channel.
    NamedOctave,
    Never,
}

impl Tuning {
    /// The arguments of a figure.
    pub fn parameters(self) -> &'static [&'static str] {
        match self {
            Self::Never => &["channel"],
            Self::NamedOctave => &["channel", "freq"],
            Self::Excerpt => &["channel", "from", "to", "freq"],
            Self::Octave | Self::Required => &["freq", "channel"],
        }
    }
}

pub(crate) const STIMULI: [(&str, Stimulus); 5] = [
    ("impulse", Stimulus::Impulse),
    ("noise", Stimulus::Noise),
    ("sweep", Stimulus::Sweep),
    ("tone", Stimulus::Tone),
    ("audition", Stimulus::Audition),
];

pub(crate) const MEASURES: [(&str, Measure, Dimension, Tuning); 26] = [
    ("edt", Measure::Edt, Dimension::TIME, Tuning::Octave),
    ("t20", Measure::T20, Dimension::TIME, Tuning::Octave),
    ("t30", Measure::T30, Dimension::TIME, Tuning::Octave),
    ("c50", Measure::C50, Dimension::LEVEL, Tuning::Octave),
    ("c80", Measure::C80, Dimension::LEVEL, Tuning::Octave),
    ("d50", Measure::D50, Dimension::NUMBER, Tuning::Octave),
    ("centre_time", Measure::CentreTime, Dimension::TIME, Tuning::Octave),
    ("level", Measure::Level, Dimension::LEVEL, Tuning::Octave),
    ("gain", Measure::Gain, Dimension::LEVEL, Tuning::Required),
    ("peak", Measure::Peak, Dimension::LEVEL, Tuning::Excerpt),
    ("rms", Measure::Rms, Dimension::LEVEL, Tuning::Excerpt),
    ("latency", Measure::Latency, Dimension::TIME, Tuning::Never),
    ("onset", Measure::Onset, Dimension::TIME, Tuning::Never),
    ("mixing_time", Measure::MixingTime, Dimension::TIME, Tuning::Never),
    ("correlation", Measure::Correlation, Dimension::NUMBER, Tuning::NamedOctave),
    ("early_correlation", Measure::EarlyCorrelation, Dimension::NUMBER, Tuning::Octave),
    ("late_correlation", Measure::LateCorrelation, Dimension::NUMBER, Tuning::Octave),
    ("repetition", Measure::Repetition, Dimension::TIME, Tuning::Never),
    ("ringing", Measure::Ringing, Dimension::NUMBER, Tuning::Octave),
    ("sti", Measure::Sti, Dimension::NUMBER, Tuning::Never),
    ("drr", Measure::Drr, Dimension::LEVEL, Tuning::Never),
    ("bass_ratio", Measure::BassRatio, Dimension::NUMBER, Tuning::Never),
    ("treble_ratio", Measure::TrebleRatio, Dimension::NUMBER, Tuning::Never),
    ("mid_t30", Measure::MidT30, Dimension::TIME, Tuning::Never),
    // As JSON has them.
    ("drr_db", Measure::Drr, Dimension::LEVEL, Tuning::Never),
    ("mid_t30_s", Measure::MidT30, Dimension::TIME, Tuning::Never),
];

impl Claim {
    /// A measured amount with its unit, to five digits.
    pub fn quantity(&self, amount: f64) -> Quantity {
        Quantity::new(to_significant_digits(amount, 5), self.entry().2)
    }

    fn entry(&self) -> (&'static str, Measure, Dimension, Tuning) {
        MEASURES.into_iter().find(|entry| entry.1 == self.measure).unwrap_or(MEASURES[0])
    }
}

/// The figure as a test writes it: `t30(1kHz)`.
impl fmt::Display for Claim {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.entry().0)?;
        self.frequency
            .map_or(Ok(()), |Hertz(hertz)| write!(formatter, "({})", Quantity::hertz(hertz)))
    }
}
