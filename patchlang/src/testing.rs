//! An evaluated `test` block: its stimulus and its assertions.

use std::fmt;
use std::path::PathBuf;

use velour_core::data::{Decibels, Dimension, Hertz, Quantity, Time, to_significant_digits};

use crate::Location;

/// A test, with its values evaluated.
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
    /// That every loop decays, or else that none grows and one is lossless.
    Stability {
        is_lossless: bool,
    },
    Figure(FigureAssertion),
}

/// Asserts that a figure lies between two bounds, which are in its base unit.
#[derive(Clone, Debug)]
pub struct FigureAssertion {
    pub measure: FigureKind,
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
pub enum FigureKind {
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

/// Which arguments a figure takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FigureArguments {
    Octave,
    Required,
    /// An octave, but only by name, after the channel and a stretch of the render.
    Excerpt,
    /// An octave, but only by name, after the channel.
    NamedOctave,
    Never,
}

impl FigureArguments {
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

pub(crate) const MEASURES: [(&str, FigureKind, Dimension, FigureArguments); 26] = [
    ("edt", FigureKind::Edt, Dimension::TIME, FigureArguments::Octave),
    ("t20", FigureKind::T20, Dimension::TIME, FigureArguments::Octave),
    ("t30", FigureKind::T30, Dimension::TIME, FigureArguments::Octave),
    ("c50", FigureKind::C50, Dimension::LEVEL, FigureArguments::Octave),
    ("c80", FigureKind::C80, Dimension::LEVEL, FigureArguments::Octave),
    ("d50", FigureKind::D50, Dimension::NUMBER, FigureArguments::Octave),
    ("centre_time", FigureKind::CentreTime, Dimension::TIME, FigureArguments::Octave),
    ("level", FigureKind::Level, Dimension::LEVEL, FigureArguments::Octave),
    ("gain", FigureKind::Gain, Dimension::LEVEL, FigureArguments::Required),
    ("peak", FigureKind::Peak, Dimension::LEVEL, FigureArguments::Excerpt),
    ("rms", FigureKind::Rms, Dimension::LEVEL, FigureArguments::Excerpt),
    ("latency", FigureKind::Latency, Dimension::TIME, FigureArguments::Never),
    ("onset", FigureKind::Onset, Dimension::TIME, FigureArguments::Never),
    ("mixing_time", FigureKind::MixingTime, Dimension::TIME, FigureArguments::Never),
    ("correlation", FigureKind::Correlation, Dimension::NUMBER, FigureArguments::NamedOctave),
    ("early_correlation", FigureKind::EarlyCorrelation, Dimension::NUMBER, FigureArguments::Octave),
    ("late_correlation", FigureKind::LateCorrelation, Dimension::NUMBER, FigureArguments::Octave),
    ("repetition", FigureKind::Repetition, Dimension::TIME, FigureArguments::Never),
    ("ringing", FigureKind::Ringing, Dimension::NUMBER, FigureArguments::Octave),
    ("sti", FigureKind::Sti, Dimension::NUMBER, FigureArguments::Never),
    ("drr", FigureKind::Drr, Dimension::LEVEL, FigureArguments::Never),
    ("bass_ratio", FigureKind::BassRatio, Dimension::NUMBER, FigureArguments::Never),
    ("treble_ratio", FigureKind::TrebleRatio, Dimension::NUMBER, FigureArguments::Never),
    ("mid_t30", FigureKind::MidT30, Dimension::TIME, FigureArguments::Never),
    // As JSON has them.
    ("drr_db", FigureKind::Drr, Dimension::LEVEL, FigureArguments::Never),
    ("mid_t30_s", FigureKind::MidT30, Dimension::TIME, FigureArguments::Never),
];

/// That of the figure with this name.
pub fn dimension_of(name: &str) -> Option<Dimension> {
    MEASURES.into_iter().find(|entry| entry.0 == name).map(|entry| entry.2)
}

impl FigureAssertion {
    /// A measured amount with its unit, to five digits.
    pub fn quantity(&self, amount: f64) -> Quantity {
        Quantity::new(to_significant_digits(amount, 5), self.entry().2)
    }

    fn entry(&self) -> (&'static str, FigureKind, Dimension, FigureArguments) {
        MEASURES.into_iter().find(|entry| entry.1 == self.measure).unwrap_or(MEASURES[0])
    }
}

/// The figure as a test writes it: `t30(1kHz)`.
impl fmt::Display for FigureAssertion {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.entry().0)?;
        self.frequency
            .map_or(Ok(()), |Hertz(hertz)| write!(formatter, "({})", Quantity::hertz(hertz)))
    }
}
