//! The unit and the range in which a param's numbers are given from outside.

use velour_core::Fault;
use velour_core::call::Value;
use velour_core::data::{Dimension, Quantity, to_significant_digits};
use velour_patchlang::CompiledParam;

/// Presses of a key from one end of a range to the other.
const STEPS: f64 = 50.0;
/// A range whose ends are this far apart is travelled in ratios.
const LOGARITHMIC_RATIO: f64 = 8.0;

/// A range that ends in `inf` is travelled up to this, and then at its very end is `inf`.
const LONGEST_FINITE_S: f64 = 100.0;

/// A param's numbers as plain amounts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scale {
    pub one: Quantity,
    pub range: Option<(f64, f64)>,
    pub value: f64,
}

impl Scale {
    /// That of its first number.
    pub fn of(param: &CompiledParam, rate_hz: u32) -> Option<Self> {
        let value = quantities(&param.value).next()?;
        let shown = || quantities(&param.value).find(|one| shows_unit(*one));
        let written = param.range.map(|(_, high)| high).or_else(shown);
        Some(Self::new(param, value, written.is_some_and(is_in_samples), rate_hz))
    }

    /// One for each of `count` numbers. In a list that mixes units, each element keeps its own.
    pub fn of_elements(
        param: &CompiledParam,
        count: usize,
        rate_hz: u32,
    ) -> Result<Vec<Self>, Fault> {
        let first = Self::of(param, rate_hz).ok_or_else(|| not_a_number(param))?;
        let kind = |one: Quantity| (one.dimension(), is_in_samples(one));
        let shown = |one: &Quantity| shows_unit(*one) || one.dimension() != Dimension::TIME;
        let mut kinds = quantities(&param.value).filter(shown).map(kind);
        if kinds.next().is_none_or(|first| kinds.all(|kind| kind == first)) {
            return Ok(vec![first; count]);
        }
        let own = |one: Quantity| Self::new(param, one, is_in_samples(one), rate_hz);
        let scales: Vec<Self> = quantities(&param.value).map(own).collect();
        if scales.len() != count {
            let fault = Fault::new(format!(
                "`{}` mixes units, so it needs {} numbers",
                param.name,
                scales.len()
            ));
            return Err(fault.hint(format!("or give it as text, as in \"{}\"", param.value)));
        }
        Ok(scales)
    }

    fn new(param: &CompiledParam, value: Quantity, is_in_samples: bool, rate_hz: u32) -> Self {
        let one = if is_in_samples {
            Quantity::samples(1.0)
        } else {
            Quantity::new(1.0, value.dimension())
        };
        let unit = Self { one, range: None, value: 0.0 };
        let amount = |quantity| unit.amount(quantity, rate_hz);
        Self {
            one,
            range: param.range.map(|(low, high)| (amount(low), amount(high))),
            value: amount(value),
        }
    }

    pub(super) fn amount(&self, quantity: Quantity, rate_hz: u32) -> f64 {
        quantity.amount_at(rate_hz.into()) / self.one.amount_at(rate_hz.into())
    }

    fn is_logarithmic((low, high): (f64, f64)) -> bool {
        low > 0.0 && high >= LOGARITHMIC_RATIO * low
    }

    pub fn position(&self) -> Option<f64> {
        let (low, high) = self.travel().filter(|(low, high)| low < high)?;
        let position = match Self::is_logarithmic((low, high)) {
            true => (self.value / low).ln() / (high / low).ln(),
            false => (self.value - low) / (high - low),
        };
        Some(position.min(1.0))
    }

    fn travel(&self) -> Option<(f64, f64)> {
        let (low, high) = self.range.filter(|(low, _)| low.is_finite())?;
        Some((low, if high.is_finite() { high } else { LONGEST_FINITE_S.max(10.0 * low) }))
    }

    /// What [`ParamInput::Position`](super::ParamInput::Position) gives first; with no range, the present value.
    /// It does not allocate.
    pub fn quantity_at(&self, position: f64) -> Quantity {
        self.quantity(self.at(position).unwrap_or(self.value))
    }

    /// So many of its unit, whether or not that is in its range.
    pub fn quantity(&self, amount: f64) -> Quantity {
        // Adding zero turns −0 into 0, as a patch's arithmetic does.
        if is_in_samples(self.one) && amount.is_finite() {
            Quantity::samples(amount + 0.0)
        } else {
            Quantity::new(amount + 0.0, self.one.dimension())
        }
    }

    pub fn at(&self, position: f64) -> Option<f64> {
        let ((low, high), position) = (self.travel()?, position.clamp(0.0, 1.0));
        if position == 1.0 {
            return self.range.map(|(_, high)| high);
        }
        let amount = if Self::is_logarithmic((low, high)) {
            low * (high / low).powf(position)
        } else {
            low + position * (high - low)
        };
        Some(self.clamped(amount))
    }

    /// To one digit more than is shown.
    pub(super) fn rounded(&self, number: f64) -> f64 {
        to_significant_digits(number, self.shown_digits() + 1)
    }

    /// Three, and more where the range is too narrow for those to tell its steps apart.
    pub(super) fn shown_digits(&self) -> usize {
        let needed = |(low, high): (f64, f64)| {
            let [largest, step] = [low.abs().max(high.abs()), (high - low) / STEPS];
            1.0 + largest.log10().floor() - step.log10().floor()
        };
        self.travel().map_or(3, |range| (needed(range) as usize).clamp(3, 16))
    }

    pub(super) fn stepped(&self, steps: f64) -> f64 {
        let along_range = self.position().and_then(|position| self.at(position + steps / STEPS));
        along_range.map(|amount| self.rounded(amount)).unwrap_or(match self.one.dimension() {
            Dimension::LEVEL => self.value + steps,
            _ if self.value == 0.0 => 0.01 * steps,
            _ => self.value * 1.05f64.powf(steps * self.value.signum()),
        })
    }

    pub fn clamped(&self, amount: f64) -> f64 {
        self.range.map_or(amount, |(low, high)| amount.min(high).max(low))
    }
}

/// The numbers in a value, row by row. A curve's first stands for all of its own.
pub(super) fn quantities(value: &Value) -> Box<dyn Iterator<Item = Quantity> + '_> {
    match value {
        Value::List(list) => Box::new(list.iter().flat_map(quantities)),
        Value::Quantity(quantity) => Box::new([*quantity].into_iter()),
        Value::Curve(curve) => Box::new([curve.points()[0].1].into_iter()),
        _ => Box::new([].into_iter()),
    }
}

fn is_in_samples(quantity: Quantity) -> bool {
    quantity.amount_in(quantity.dimension()).is_none()
}

/// A time of zero, or `inf`, does not show whether it is written in samples.
fn shows_unit(quantity: Quantity) -> bool {
    quantity.amount_at(1.0) != 0.0 && !quantity.is_infinite()
}

pub(super) fn not_a_number(param: &CompiledParam) -> Fault {
    Fault::new(format!("`{}` is {}, not a number", param.name, param.value.describe()))
}
