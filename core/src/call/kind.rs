//! The types that an argument can be declared with.

use crate::data::Dimension;

/// What an argument must be.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Kind {
    /// A signal, or a list of them stacked into channels.
    Signal,
    /// A signal that the node does not listen to: only its latency counts.
    Reference,
    /// A number of this dimension.
    Quantity(Dimension),
    /// A whole number.
    Integer,
    /// A plain number or a level in dB.
    Gain,
    /// `true` or `false`.
    Bool,
    /// A string.
    Text,
    /// One of these strings.
    Choice(&'static [&'static str]),
    /// A curve whose values have this dimension.
    Curve(Dimension),
    /// A response.
    Response,
    /// What the function of this name gives.
    Record(&'static str),
    /// A list of at least one value of this kind.
    List(&'static Kind),
    /// Any one of these kinds.
    Either(&'static [Kind]),
    /// Anything but a signal.
    Value,
    /// Anything.
    Any,
    /// An envelope of plain numbers.
    Envelope,
}

impl Kind {
    /// A plain number.
    pub const NUMBER: Self = Self::Quantity(Dimension::NUMBER);
    /// A time.
    pub const TIME: Self = Self::Quantity(Dimension::TIME);
    /// A frequency.
    pub const FREQUENCY: Self = Self::Quantity(Dimension::FREQUENCY);
    /// A length.
    pub const LENGTH: Self = Self::Quantity(Dimension::LENGTH);
    /// A level in dB.
    pub const LEVEL: Self = Self::Quantity(Dimension::LEVEL);
    /// A list of rows of plain numbers.
    pub const MATRIX: Self = Self::List(&Self::List(&Self::NUMBER));

    /// Whether the argument is wired into the graph.
    pub fn is_signal(self) -> bool {
        matches!(self, Self::Signal | Self::Reference)
    }

    /// The kind as a message names it.
    pub fn describe(self) -> String {
        match self {
            Self::Signal | Self::Reference => "a signal".into(),
            Self::Quantity(dimension) => dimension.describe(),
            Self::Integer => "a whole number".into(),
            Self::Gain => "a plain number or a level in dB".into(),
            Self::Bool => "`true` or `false`".into(),
            Self::Text => "a string".into(),
            Self::Choice(choices) => format!("one of \"{}\"", choices.join("\", \"")),
            Self::Curve(dimension) => format!("a curve of {}", dimension.describe()),
            Self::Envelope => "an envelope of plain numbers".into(),
            Self::Response => "a response".into(),
            Self::Record(name) => format!("a `{name}`"),
            Self::MATRIX => "a matrix (a list of rows of numbers)".into(),
            Self::List(&Self::MATRIX) => "a list of matrices".into(),
            Self::Either(&[Self::List(item), one]) if *item == one => {
                format!("{}, or a list of such", one.describe())
            }
            Self::List(item) => format!("a list, each element {}", item.describe()),
            Self::Either(kinds) => {
                kinds.iter().map(|kind| kind.describe()).collect::<Vec<_>>().join(" or ")
            }
            Self::Value | Self::Any => "a value".into(),
        }
    }
}
