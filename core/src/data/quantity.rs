//! Numbers with units. Amounts are in seconds, metres, degrees, decibels and semitones.

use std::fmt;
use std::hash::{Hash, Hasher};

use crate::tape::{Pair, Traced};

const BASE_UNITS: [&str; 5] = ["s", "m", "deg", "dB", "st"];

/// The powers of time, length, angle, level and interval in a quantity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Dimension(pub(super) [i8; 5]);

impl Dimension {
    /// No unit.
    pub const NUMBER: Self = Self([0, 0, 0, 0, 0]);
    /// Seconds or samples.
    pub const TIME: Self = Self([1, 0, 0, 0, 0]);
    /// Hertz.
    pub const FREQUENCY: Self = Self([-1, 0, 0, 0, 0]);
    /// Metres.
    pub const LENGTH: Self = Self([0, 1, 0, 0, 0]);
    /// Metres per second.
    pub const SPEED: Self = Self([-1, 1, 0, 0, 0]);
    /// Degrees.
    pub const ANGLE: Self = Self([0, 0, 1, 0, 0]);
    /// Decibels.
    pub const LEVEL: Self = Self([0, 0, 0, 1, 0]);
    /// Semitones.
    pub const INTERVAL: Self = Self([0, 0, 0, 0, 1]);

    /// The dimension as a message names it: "a time".
    pub fn describe(self) -> String {
        match self {
            Self::NUMBER => "a plain number".into(),
            Self::TIME => "a time".into(),
            Self::FREQUENCY => "a frequency".into(),
            Self::LENGTH => "a length".into(),
            Self::SPEED => "a speed".into(),
            Self::ANGLE => "an angle".into(),
            Self::LEVEL => "a level in dB".into(),
            Self::INTERVAL => "an interval in st".into(),
            _ => format!("a quantity in {}", self.symbol()),
        }
    }

    fn symbol(self) -> String {
        let factors = |sign: i8| {
            let powers = BASE_UNITS.into_iter().zip(self.0.map(|power| power * sign));
            let written = powers.filter(|&(_, power)| power > 0).map(|(unit, power)| match power {
                1 => unit.to_owned(),
                _ => format!("{unit}^{power}"),
            });
            written.collect::<Vec<_>>()
        };
        std::iter::once(factors(1).join("·")).chain(factors(-1)).collect::<Vec<_>>().join("/")
    }
}

/// A number with a dimension. A time also has a part in samples, whose length depends on the rate
/// of the node that reads it.
#[derive(Clone, Copy, Debug)]
pub struct Quantity {
    pub(crate) amount: f64,
    pub(crate) samples: f64,
    pub(crate) dimension: Dimension,
    /// For a time in seconds that is a count of samples at this rate, and so can be compared with
    /// and divided by times in samples. Otherwise it is zero.
    pub(crate) counted_at_hz: u32,
    /// Of the amount and the samples, if they depend on a param of the patch that is compiling.
    pub(super) trace: Pair,
}

/// Each unit that can follow a number, and what one of it is.
pub const UNITS: [(&str, Quantity); 13] = [
    ("s", Quantity::seconds(1.0)),
    ("ms", Quantity::seconds(1e-3)),
    ("us", Quantity::seconds(1e-6)),
    ("smp", Quantity::samples(1.0)),
    ("Hz", Quantity::hertz(1.0)),
    ("kHz", Quantity::hertz(1e3)),
    ("m", Quantity::metres(1.0)),
    ("cm", Quantity::metres(1e-2)),
    ("mm", Quantity::metres(1e-3)),
    ("ft", Quantity::metres(0.3048)),
    ("deg", Quantity::new(1.0, Dimension::ANGLE)),
    ("dB", Quantity::decibels(1.0)),
    ("st", Quantity::new(1.0, Dimension::INTERVAL)),
];

impl Quantity {
    /// `amount` of the dimension's base unit.
    pub const fn new(amount: f64, dimension: Dimension) -> Self {
        Self { amount, samples: 0.0, dimension, counted_at_hz: 0, trace: Pair::NONE }
    }

    /// A number without a unit.
    pub const fn number(number: f64) -> Self {
        Self::new(number, Dimension::NUMBER)
    }

    /// A time in seconds.
    pub const fn seconds(seconds: f64) -> Self {
        Self::new(seconds, Dimension::TIME)
    }

    /// A time in samples.
    pub const fn samples(samples: f64) -> Self {
        Self { samples, ..Self::seconds(0.0) }
    }

    /// The time that so many samples take at `rate_hz`. It is that long at any other rate too.
    #[doc(hidden)]
    pub fn counted_at(samples: f64, rate_hz: u32) -> Self {
        Self { counted_at_hz: rate_hz, ..Self::seconds(samples / f64::from(rate_hz)) }
    }

    /// A frequency.
    pub const fn hertz(hertz: f64) -> Self {
        Self::new(hertz, Dimension::FREQUENCY)
    }

    /// A length.
    pub const fn metres(metres: f64) -> Self {
        Self::new(metres, Dimension::LENGTH)
    }

    /// A level.
    pub const fn decibels(decibels: f64) -> Self {
        Self::new(decibels, Dimension::LEVEL)
    }

    /// What kind of quantity this is.
    pub fn dimension(self) -> Dimension {
        self.dimension
    }

    /// Whether it is `inf`, or follows from that.
    pub fn is_infinite(self) -> bool {
        self.amount.is_infinite()
    }

    /// The amount in the base unit, with any samples taken at `rate_hz`.
    #[inline]
    pub fn amount_at(self, rate_hz: f64) -> f64 {
        if self.is_traced() {
            self.traced_at(rate_hz).pin()
        } else {
            self.amount + self.samples / rate_hz
        }
    }

    /// The amount in the base unit, if the quantity has this dimension and no part in samples.
    pub fn amount_in(self, dimension: Dimension) -> Option<f64> {
        self.traced_in(dimension).map(Traced::pin)
    }

    /// An expression that gives the same amount and samples, to the bit.
    #[doc(hidden)]
    pub fn exact_text(self) -> String {
        let Self { amount, samples, dimension, .. } = self;
        let base = UNITS.iter().find(|unit| unit.1 == Self::new(1.0, dimension));
        match base {
            _ if samples != 0.0 && amount == 0.0 => format!("{samples}smp"),
            _ if samples != 0.0 => format!("{amount}s + {samples}smp"),
            Some((unit, _)) if amount.is_finite() => format!("{amount}{unit}"),
            _ => {
                let mut powers = dimension.0;
                // `inf` is a time.
                powers[0] -= i8::from(amount.is_infinite());
                let factors = BASE_UNITS.iter().zip(powers).flat_map(|(unit, power)| {
                    let operator = if power < 0 { '/' } else { '*' };
                    std::iter::repeat_n(format!(" {operator} 1{unit}"), power.unsigned_abs().into())
                });
                std::iter::once(amount.to_string()).chain(factors).collect()
            }
        }
    }
}

/// The same for numbers that may follow a param. Reading one in any other way pins that param.
#[doc(hidden)]
impl Quantity {
    pub fn traced(amount: Traced, dimension: Dimension) -> Self {
        Self::new(0.0, dimension).with_parts([amount, 0.0.into()])
    }

    pub fn traced_at(self, rate_hz: f64) -> Traced {
        let [amount, samples] = self.parts();
        amount + samples / rate_hz
    }

    pub fn traced_in(self, dimension: Dimension) -> Option<Traced> {
        let [amount, samples] = self.parts();
        (self.dimension == dimension && samples.is_zero()).then_some(amount)
    }

    /// The amount and the samples.
    #[inline]
    pub fn parts(self) -> [Traced; 2] {
        self.trace.numbers([self.amount, self.samples])
    }

    #[inline]
    pub(crate) fn with_parts(self, parts: [Traced; 2]) -> Self {
        let [amount, samples] = parts.map(Traced::value);
        Self { amount, samples, trace: Pair::of(parts), ..self }
    }

    pub fn is_traced(self) -> bool {
        self.trace != Pair::NONE
    }

    /// As a constant, with the params that it depends on pinned.
    #[must_use]
    pub fn pinned(self) -> Self {
        self.with_parts(self.parts().map(|part| part.pin().into()))
    }
}

impl PartialEq for Quantity {
    fn eq(&self, other: &Self) -> bool {
        (self.dimension, self.counted_at_hz) == (other.dimension, other.counted_at_hz)
            && (self.parts().into_iter().zip(other.parts()))
                .all(|(own, other)| own.compares(other, |a, b| a == b))
    }
}

impl Hash for Quantity {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // In one write, since a list can have thousands of these.
        let mut bytes = [0; 24];
        bytes[..8].copy_from_slice(&self.amount.to_le_bytes());
        bytes[8..16].copy_from_slice(&self.samples.to_le_bytes());
        bytes[16..21].copy_from_slice(&self.dimension.0.map(i8::cast_unsigned));
        bytes[21..].copy_from_slice(&self.counted_at_hz.to_le_bytes()[..3]);
        state.write(&bytes);
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.amount == 0.0 && self.samples != 0.0 {
            return write!(formatter, "{}smp", short(self.samples));
        }
        if self.is_infinite() {
            return write!(formatter, "{}", self.amount);
        }
        let size = self.amount.abs();
        let (per_base, unit) = match self.dimension {
            Dimension::TIME if size < 1.0 && size > 0.0 => (1e3, "ms".into()),
            Dimension::FREQUENCY if size >= 1e3 => (1e-3, "kHz".into()),
            Dimension::FREQUENCY => (1.0, "Hz".into()),
            Dimension::LENGTH if size < 0.1 && size > 0.0 => (1e2, "cm".into()),
            other => (1.0, other.symbol()),
        };
        write!(formatter, "{}{unit}", short(self.amount * per_base))?;
        if self.samples != 0.0 {
            let sign = if self.samples < 0.0 { '-' } else { '+' };
            write!(formatter, " {sign} {}smp", short(self.samples.abs()))?;
        }
        Ok(())
    }
}

/// Rounds in decimal, so that the result prints with no more than `digits` significant digits.
pub fn to_significant_digits(number: f64, digits: usize) -> f64 {
    format!("{number:.*e}", digits.saturating_sub(1)).parse().unwrap_or(number)
}

/// Seven significant digits, without trailing zeros.
fn short(number: f64) -> String {
    let rounded = to_significant_digits(number, 7);
    if rounded == 0.0 || (1e-5..1e10).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}
