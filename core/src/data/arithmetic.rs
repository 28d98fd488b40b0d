//! Arithmetic on quantities, with their units checked.

use std::cmp::Ordering;

use super::quantity::{Dimension, Quantity};
use crate::fault::Fault;
use crate::tape::Traced;

const MAX_POWER: f64 = 32.0;

impl Quantity {
    /// The sum.
    pub fn plus(self, other: Self) -> Result<Self, Fault> {
        self.same_dimension(other, "add")?;
        let (left, right) = (self.parts(), other.parts());
        let sum = self.with_parts([left[0] + right[0], left[1] + right[1]]);
        let counted_at_hz = self.counted_at_hz.max(other.counted_at_hz);
        Self { counted_at_hz, ..sum }.result_of([self, other])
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

    /// The product. A time in samples can be multiplied by the patch's sample rate, which counts
    /// them.
    pub fn times(self, other: Self, patch_rate_hz: f64) -> Result<Self, Fault> {
        let is_in_order = !other.has_samples() && other.counted_at_hz == 0;
        let (left, right) = if is_in_order { (self, other) } else { (other, self) };
        let ([amount, samples], [factor, _]) = (left.parts(), right.parts());
        if right.dimension == Dimension::NUMBER {
            left.map(|part| part * factor).result_of([left, right])
        } else if let Some(count) = left.count().filter(|_| right == Self::hertz(patch_rate_hz)) {
            Self::plain(count).finite()
        } else if !left.has_samples() && !right.has_samples() {
            left.combined(right, 1.0, amount * factor)
        } else if right == Self::hertz(patch_rate_hz) {
            Self::plain(amount * patch_rate_hz + samples).finite()
        } else {
            Err(needs_rate(format!("cannot multiply {left} by {right}")))
        }
    }

    /// The quotient.
    pub fn over(self, other: Self) -> Result<Self, Fault> {
        let ([amount, _], [divisor, _]) = (self.parts(), other.parts());
        if divisor.is_zero() && !other.has_samples() {
            Err(Fault::new("division by zero"))
        } else if other.dimension == Dimension::NUMBER {
            self.map(|part| part / divisor).result_of([self, other])
        } else if other.is_infinite() || (!self.has_samples() && !other.has_samples()) {
            self.combined(other, -1.0, amount / divisor)
        } else if let Some((left, right)) = self.on_one_scale(other) {
            Self::plain(left / right).finite()
        } else {
            Err(needs_rate(format!("cannot divide {self} by {other}")))
        }
    }

    /// The quotient, rounded down.
    pub fn floor_over(self, other: Self) -> Result<Self, Fault> {
        self.same_dimension(other, "use `//` or `%` on")?;
        let [quotient, _] = self.finite()?.over(other.finite()?)?.parts();
        Ok(Self::plain(quotient.round_by(|quotient| {
            // 0.3 // 0.1 is 3, although the quotient of those two doubles falls just short of it.
            let nearest = quotient.round();
            let is_whole = (quotient - nearest).abs() <= 4.0 * f64::EPSILON * nearest.abs();
            if is_whole { nearest } else { quotient.floor() }
        })))
    }

    /// What [`Self::floor_over`] leaves, which has the sign of `other`.
    pub fn remainder(self, other: Self) -> Result<Self, Fault> {
        let [count, _] = self.floor_over(other)?.parts();
        let rest = self.plus(other.map(|part| -part * count))?;
        let kept = rest.over(other)?.parts()[0].map(|share| if share < 0.0 { 0.0 } else { 1.0 });
        Ok(rest.map(|part| part * kept))
    }

    /// The quantity raised to a plain number.
    pub fn power(self, exponent: Self) -> Result<Self, Fault> {
        let Some(exponent) = exponent.traced_in(Dimension::NUMBER) else {
            return Err(Fault::new(format!("a power must be a plain number, not {exponent}")));
        };
        if self.has_samples() {
            return Err(needs_rate(format!("cannot raise {self} to a power")));
        }
        let of_unit = if self.dimension == Dimension::NUMBER { 1.0 } else { exponent.pin() };
        Self::number(1.0).combined(self, of_unit, self.parts()[0].zip(exponent, f64::powf))
    }

    /// Which of two quantities of one kind is larger.
    pub fn compare(self, other: Self) -> Result<Ordering, Fault> {
        Ok(match self.sign_of_difference(other)? {
            sign if sign.is_zero() => Ordering::Equal,
            sign if sign.is(|sign| sign < 0.0) => Ordering::Less,
            _ => Ordering::Greater,
        })
    }

    /// The same as −1, 0 or 1.
    #[doc(hidden)]
    pub fn sign_of_difference(self, other: Self) -> Result<Traced, Fault> {
        // `inf` is a time, but it is above every plain number too.
        let is_beyond = |a: Self, b: Self| a.is_infinite() && b.dimension == Dimension::NUMBER;
        if !is_beyond(self, other) && !is_beyond(other, self) {
            self.same_dimension(other, "compare")?;
        }
        if self.is_infinite() || other.is_infinite() {
            return Ok(f64::from(self.amount.total_cmp(&other.amount) as i8).into());
        }
        let (left, right) = self
            .on_one_scale(other)
            .ok_or_else(|| needs_rate(format!("cannot compare {self} with {other}")))?;
        Ok(left.zip(right, sign_of_difference))
    }

    /// `other` if it compares with this one as `wanted`, and else this one.
    #[doc(hidden)]
    pub fn or_if(self, other: Self, wanted: Ordering) -> Result<Self, Fault> {
        let ([own, own_samples], [others, other_samples]) = (self.parts(), other.parts());
        let is_simple = self.dimension == other.dimension
            && self.counted_at_hz == other.counted_at_hz
            && !(self.is_infinite() || other.is_infinite());
        let choose: fn(f64, f64) -> f64 = match wanted {
            Ordering::Less => |a, b| if sign_of_difference(b, a) < 0.0 { b } else { a },
            _ => |a, b| if sign_of_difference(b, a) > 0.0 { b } else { a },
        };
        // A selection needs no guard, so a replay can go from one side to the other.
        if is_simple && own_samples.is_always(0.0) && other_samples.is_always(0.0) {
            Ok(self.with_parts([own.zip(others, choose), own_samples]))
        } else if is_simple && own.is_always(0.0) && others.is_always(0.0) {
            Ok(self.with_parts([own, own_samples.zip(other_samples, choose)]))
        } else {
            Ok(if other.compare(self)? == wanted { other } else { self })
        }
    }

    /// The number, if this is a plain one within a millionth of a whole.
    pub fn whole(self) -> Option<f64> {
        let number = self.traced_in(Dimension::NUMBER)?.pin_whole();
        Some(snap(number)).filter(|number| number.fract() == 0.0)
    }

    /// The quantity, unless it is infinite or not a number.
    pub fn finite(self) -> Result<Self, Fault> {
        if self.amount.is_finite() && self.samples.is_finite() {
            Ok(self)
        } else {
            Err(Fault::new("the result is not a finite number"))
        }
    }

    /// Linear interpolation towards `other`. To or from `inf` it interpolates the reciprocals,
    /// which for decay times are the losses.
    pub(crate) fn towards(self, other: Self, share: f64) -> Self {
        let line = |from: Traced, to: Traced| from + share * (to - from);
        match (self.is_infinite(), other.is_infinite()) {
            _ if share <= 0.0 || self == other => self,
            _ if share >= 1.0 => other,
            (false, false) => {
                let (from, to) = (self.parts(), other.parts());
                self.with_parts([line(from[0], to[0]), line(from[1], to[1])])
            }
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

    fn map(self, change: impl Fn(Traced) -> Traced) -> Self {
        // Adding zero turns −0 into 0, so that equal quantities have equal fingerprints.
        self.with_parts(self.parts().map(|part| change(part) + 0.0))
    }

    fn plain(number: Traced) -> Self {
        Self::traced(number, Dimension::NUMBER)
    }

    fn has_samples(self) -> bool {
        !self.parts()[1].is_zero()
    }

    /// `amount`, in the dimension of `self` × `other` ^ `exponent`.
    fn combined(self, other: Self, exponent: f64, amount: Traced) -> Result<Self, Fault> {
        let mut powers = self.dimension.0;
        for (power, other) in powers.iter_mut().zip(other.dimension.0).filter(|pair| pair.1 != 0) {
            let sum = snap(f64::from(*power) + f64::from(other) * exponent);
            if sum.fract() != 0.0 || sum.abs() > MAX_POWER {
                return Err(Fault::new("the result has no usable unit")
                    .hint("divide by a unit first, as in `(time / 1s) ^ 0.5`"));
            }
            *power = sum as i8;
        }
        Self::traced(amount, Dimension(powers)).result_of([self, other])
    }

    /// Both in the base unit or both in samples, if that needs no rate.
    fn on_one_scale(self, other: Self) -> Option<(Traced, Traced)> {
        if self.dimension != other.dimension {
            None
        } else if !self.has_samples() && !other.has_samples() {
            Some((self.parts()[0], other.parts()[0]))
        } else {
            let count = |time: Self| {
                let [amount, samples] = time.parts();
                time.count().or_else(|| amount.is_zero().then_some(samples))
            };
            count(self).zip(count(other))
        }
    }

    /// Its samples, if it was counted at a known rate.
    fn count(self) -> Option<Traced> {
        let [amount, samples] = self.parts();
        (self.counted_at_hz != 0)
            .then(|| (amount * f64::from(self.counted_at_hz) + samples).map(snap))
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

fn sign_of_difference(left: f64, right: f64) -> f64 {
    // 100cm equals 1m, whatever rounding the units brought.
    let is_equal = (left - right).abs() <= 4.0 * f64::EPSILON * left.abs().max(right.abs());
    if is_equal { 0.0 } else { (left - right).signum() }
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
