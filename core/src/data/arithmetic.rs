//! Arithmetic on quantities, with their units checked.

use std::cmp::Ordering;

use super::quantity::{Dimension, Quantity};
use crate::fault::Fault;

const LARGEST_POWER: f64 = 32.0;

impl Quantity {
    /// The sum.
    pub fn plus(self, other: Self) -> Result<Self, Fault> {
        self.same_dimension(other, "add")?;
        let (amount, samples) = (self.amount + other.amount, self.samples + other.samples);
        let counted_at_hz = self.counted_at_hz.max(other.counted_at_hz);
        Self { amount, samples, counted_at_hz, ..self }.result_of([self, other])
    }

    /// The difference.
    pub fn minus(self, other: Self) -> Result<Self, Fault> {
        self.same_dimension(other, "subtract")?;
        self.plus(other.negated())
    }

    /// The quantity with its sign changed.
    #[must_use]
    pub fn negated(self) -> Self {
        self.map(|part| -part)
    }

    /// The product. A time in samples can be multiplied by the patch's rate, which counts them.
    pub fn times(self, other: Self, patch_rate_hz: f64) -> Result<Self, Fault> {
        let is_in_order = other.samples == 0.0 && other.counted_at_hz == 0;
        let (left, right) = if is_in_order { (self, other) } else { (other, self) };
        if right.dimension == Dimension::NUMBER {
            left.map(|part| part * right.amount).result_of([left, right])
        } else if let Some(count) = left.count().filter(|_| right == Self::hertz(patch_rate_hz)) {
            Self::number(count).finite()
        } else if left.samples == 0.0 && right.samples == 0.0 {
            left.combined(right, 1.0, left.amount * right.amount)
        } else if right == Self::hertz(patch_rate_hz) {
            Self::number(left.amount * patch_rate_hz + left.samples).finite()
        } else {
            Err(needs_rate(format!("cannot multiply {left} by {right}")))
        }
    }

    /// The quotient.
    pub fn over(self, other: Self) -> Result<Self, Fault> {
        if other.amount == 0.0 && other.samples == 0.0 {
            Err(Fault::new("division by zero"))
        } else if other.dimension == Dimension::NUMBER {
            self.map(|part| part / other.amount).result_of([self, other])
        } else if other.is_infinite() || (self.samples == 0.0 && other.samples == 0.0) {
            self.combined(other, -1.0, self.amount / other.amount)
        } else if let Some((left, right)) = self.on_one_scale(other) {
            Self::number(left / right).finite()
        } else {
            Err(needs_rate(format!("cannot divide {self} by {other}")))
        }
    }

    /// The quotient, rounded down.
    pub fn floor_over(self, other: Self) -> Result<Self, Fault> {
        self.same_dimension(other, "use `//` or `%` on")?;
        let quotient = self.finite()?.over(other.finite()?)?.amount;
        // 0.3 // 0.1 is 3, although the quotient of those two doubles falls just short of it.
        let nearest = quotient.round();
        let is_whole = (quotient - nearest).abs() <= 4.0 * f64::EPSILON * nearest.abs();
        Ok(Self::number(if is_whole { nearest } else { quotient.floor() }))
    }

    /// What [`Self::floor_over`] leaves, which has the sign of `other`.
    pub fn remainder(self, other: Self) -> Result<Self, Fault> {
        let count = self.floor_over(other)?.amount;
        let rest = self.plus(other.map(|part| -part * count))?;
        Ok(if rest.over(other)?.amount < 0.0 { rest.map(|_| 0.0) } else { rest })
    }

    /// The quantity raised to a plain number.
    pub fn power(self, exponent: Self) -> Result<Self, Fault> {
        let Some(exponent) = exponent.amount_in(Dimension::NUMBER) else {
            return Err(Fault::new(format!("a power must be a plain number, not {exponent}")));
        };
        if self.samples != 0.0 {
            return Err(needs_rate(format!("cannot raise {self} to a power")));
        }
        Self::number(1.0).combined(self, exponent, self.amount.powf(exponent))
    }

    /// Which of two quantities of one kind is larger.
    pub fn compare(self, other: Self) -> Result<Ordering, Fault> {
        self.same_dimension(other, "compare")?;
        if self.is_infinite() || other.is_infinite() {
            return Ok(self.amount.total_cmp(&other.amount));
        }
        let (left, right) = self
            .on_one_scale(other)
            .ok_or_else(|| needs_rate(format!("cannot compare {self} with {other}")))?;
        // 100cm equals 1m, whatever rounding the units brought.
        let equal = (left - right).abs() <= 4.0 * f64::EPSILON * left.abs().max(right.abs());
        Ok(if equal { Ordering::Equal } else { left.total_cmp(&right) })
    }

    /// The number, if this is a plain one within a millionth of a whole.
    pub fn whole(self) -> Option<f64> {
        self.amount_in(Dimension::NUMBER).map(snap).filter(|number| number.fract() == 0.0)
    }

    /// The quantity, unless it is infinite or not a number.
    pub fn finite(self) -> Result<Self, Fault> {
        if self.amount.is_finite() && self.samples.is_finite() {
            Ok(self)
        } else {
            Err(Fault::new("the result is not a finite number"))
        }
    }

    /// The quantity at `share` of the straight way to `other`. To or from `inf` the line is drawn
    /// through the reciprocals, which for decay times are the losses.
    pub(crate) fn towards(self, other: Self, share: f64) -> Self {
        let line = |from: f64, to: f64| from + share * (to - from);
        match (self.is_infinite(), other.is_infinite()) {
            _ if share <= 0.0 || self == other => self,
            _ if share >= 1.0 => other,
            (false, false) => Self {
                amount: line(self.amount, other.amount),
                samples: line(self.samples, other.samples),
                ..self
            },
            (false, true) => self.map(|part| part / (1.0 - share)),
            (true, _) => other.map(|part| part / share),
        }
    }

    /// It may be infinite only if one of the `operands` is.
    fn result_of(self, operands: [Self; 2]) -> Result<Self, Fault> {
        match operands.iter().any(|operand| operand.is_infinite()) {
            true if self.samples.is_infinite() => Ok(Self::new(self.samples, self.dimension)),
            true if self.is_infinite() => Ok(Self::new(self.amount, self.dimension)),
            _ => self.finite(),
        }
    }

    fn map(self, change: impl Fn(f64) -> f64) -> Self {
        // Adding zero turns −0 into 0, so that equal quantities have equal fingerprints.
        Self { amount: change(self.amount) + 0.0, samples: change(self.samples) + 0.0, ..self }
    }

    /// `amount`, in the dimension of `self` × `other` ^ `exponent`.
    fn combined(self, other: Self, exponent: f64, amount: f64) -> Result<Self, Fault> {
        let mut powers = self.dimension.0;
        for (power, other) in powers.iter_mut().zip(other.dimension.0).filter(|pair| pair.1 != 0) {
            let sum = snap(f64::from(*power) + f64::from(other) * exponent);
            if sum.fract() != 0.0 || sum.abs() > LARGEST_POWER {
                return Err(Fault::new("the result has no usable unit")
                    .hint("divide by a unit first, as in `(time / 1s) ^ 0.5`"));
            }
            *power = sum as i8;
        }
        Self::new(amount, Dimension(powers)).result_of([self, other])
    }

    /// Both in the base unit or both in samples, if that needs no rate.
    fn on_one_scale(self, other: Self) -> Option<(f64, f64)> {
        if self.dimension != other.dimension {
            None
        } else if self.samples == 0.0 && other.samples == 0.0 {
            Some((self.amount, other.amount))
        } else {
            let count = |time: Self| time.count().or((time.amount == 0.0).then_some(time.samples));
            count(self).zip(count(other))
        }
    }

    /// Its samples, if it was counted at a known rate.
    fn count(self) -> Option<f64> {
        (self.counted_at_hz != 0)
            .then(|| snap(self.amount * f64::from(self.counted_at_hz) + self.samples))
    }

    fn same_dimension(self, other: Self, verb: &str) -> Result<(), Fault> {
        if self.dimension == other.dimension {
            return Ok(());
        }
        let (left, right) = (self.dimension.describe(), other.dimension.describe());
        let fault = Fault::new(format!("cannot {verb} {left} ({self}) and {right} ({other})"));
        Err(match [self, other].into_iter().find(|side| side.dimension == Dimension::NUMBER) {
            Some(bare) => fault.hint(format!("give {bare} a unit")),
            None => fault,
        })
    }
}

fn needs_rate(problem: String) -> Fault {
    Fault::new(format!("{problem} without `sample_rate`: a sample has no fixed length")).hint(
        "`time * sample_rate` counts the samples of any time, \
         and `time * sample_rate / sample_rate` gives it in seconds",
    )
}

/// Rounds to a millionth, which hides the error of arithmetic on decimal fractions.
pub fn snap(value: f64) -> f64 {
    let whole = value.floor();
    whole + ((value - whole) * 1e6).round() / 1e6
}
