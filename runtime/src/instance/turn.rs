//! How numbers, faders and keys become values of params.

use velour_core::Fault;
use velour_core::call::Value;
use velour_core::data::{Dimension, Quantity};
use velour_patchlang::CompiledParam;

/// Presses of a key from one end of a range to the other.
const STEPS: f64 = 50.0;
/// A range whose ends are this far apart is travelled in ratios.
const LOGARITHMIC_RATIO: f64 = 8.0;

/// A range that ends in `inf` is travelled up to this, and then at its very end is `inf`.
const LONGEST_FINITE_S: f64 = 100.0;

/// A change to a param.
#[derive(Clone, Debug, PartialEq)]
pub enum Turn {
    /// As in `--set`.
    Text(String),
    /// In the param's base unit, and clamped to its range. Several make a list.
    Numbers(Vec<f64>),
    /// From 0 to 1 along its range.
    Position(f64),
    Steps(i32),
}

/// A param's numbers as plain amounts.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub one: Quantity,
    pub range: Option<(f64, f64)>,
    pub value: f64,
}

impl Scale {
    pub fn of(param: &CompiledParam, rate_hz: u32) -> Option<Self> {
        let mut value = &param.value;
        while let Value::List(list) = value {
            value = list.first()?;
        }
        let value = match value {
            Value::Quantity(quantity) => *quantity,
            Value::Curve(curve) => curve.points()[0].1,
            _ => return None,
        };
        let written = param.range.map_or(value, |(_, high)| high);
        let is_in_samples = written.amount_in(written.dimension()).is_none();
        let one = if is_in_samples {
            Quantity::samples(1.0)
        } else {
            Quantity::new(1.0, value.dimension())
        };
        let amount =
            |quantity: Quantity| quantity.amount_at(rate_hz.into()) / one.amount_at(rate_hz.into());
        Some(Self {
            one,
            range: param.range.map(|(low, high)| (amount(low), amount(high))),
            value: amount(value),
        })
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

    /// To four digits, which is finer than any fader.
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
        format!("{amount:.3e}").parse().ok()
    }

    fn stepped(&self, steps: f64) -> f64 {
        let along_range = self.position().and_then(|position| self.at(position + steps / STEPS));
        along_range.unwrap_or(match self.one.dimension() {
            Dimension::LEVEL => self.value + steps,
            _ if self.value == 0.0 => 0.01 * steps,
            _ => self.value * 1.05f64.powf(steps * self.value.signum()),
        })
    }

    pub fn clamped(&self, amount: f64) -> f64 {
        self.range.map_or(amount, |(low, high)| amount.min(high).max(low))
    }

    fn text(&self, amount: f64) -> String {
        self.unclamped_text(self.clamped(amount))
    }

    fn unclamped_text(&self, amount: f64) -> String {
        match self.one.dimension() {
            _ if amount.is_infinite() => amount.to_string(),
            Dimension::SPEED => format!("{amount}m / 1s"),
            _ => format!("{amount}{}", self.one.to_string().trim_start_matches('1')),
        }
    }
}

/// A param's value, if that is one number or a choice.
pub(super) fn number(param: &CompiledParam, rate_hz: u32) -> Option<f64> {
    match param.value {
        Value::Quantity(_) => Scale::of(param, rate_hz).map(|scale| scale.value),
        _ => param.chosen().map(|place| place as f64),
    }
}

/// The place of the choice that is nearest to `number`, in value if the choices are numbers.
fn nearest_choice(param: &CompiledParam, number: f64, rate_hz: u32) -> usize {
    let scale = Scale::of(param, rate_hz);
    let distance = |place: &usize| match (&param.choices[*place].value, &scale) {
        (Value::Quantity(own), Some(scale)) => {
            (own.amount_at(rate_hz.into()) / scale.one.amount_at(rate_hz.into()) - number).abs()
        }
        _ => (*place as f64 - number).abs(),
    };
    (0..param.choices.len())
        .rev()
        .min_by(|one, other| distance(one).total_cmp(&distance(other)))
        .unwrap_or(0)
}

/// What numbers in the units of OSC stand for, and whether they had to be clamped.
pub(crate) fn value_of_numbers(
    param: &CompiledParam,
    numbers: &[f64],
    rate_hz: u32,
) -> Result<(Value, bool), Fault> {
    if let ([number], [_, ..]) = (numbers, &param.choices[..]) {
        let value = param.choices[nearest_choice(param, *number, rate_hz)].value.clone();
        let chosen = CompiledParam { value, ..param.clone() };
        let is_off = self::number(&chosen, rate_hz)
            .is_none_or(|own| (own - number).abs() > 1e-3 * own.abs());
        return Ok((chosen.value, is_off));
    }
    let scale = Scale::of(param, rate_hz)
        .filter(|_| param.choices.is_empty())
        .ok_or_else(|| not_a_number(param))?;
    let value = |&number: &f64| {
        scale
            .one
            .times(Quantity::number(scale.clamped(number)), rate_hz.into())
            .map(Value::Quantity)
    };
    let value = match numbers {
        [number] => value(number)?,
        _ => Value::list(numbers.iter().map(value).collect::<Result<Vec<_>, _>>()?)?,
    };
    Ok((value, numbers.iter().any(|&number| scale.clamped(number) != number)))
}

/// A number in the units of OSC as `--set` takes it. It is neither clamped nor rounded, so a value
/// that the param cannot have is an error.
pub(crate) fn exact_text(
    param: &CompiledParam,
    number: f64,
    rate_hz: u32,
) -> Result<String, Fault> {
    if number.is_nan() {
        return Err(Fault::new(format!("`{}` needs a number, not NaN", param.name)));
    }
    let labels = || param.choices.iter().map(|choice| choice.label.as_str());
    match (Scale::of(param, rate_hz), &param.value) {
        (Some(scale), value) if param.choices.is_empty() || !matches!(value, Value::Curve(_)) => {
            Ok(scale.unclamped_text(number))
        }
        _ if param.choices.is_empty() => Err(not_a_number(param)),
        _ => labels()
            .zip(0..)
            .find(|&(_, place)| f64::from(place) == number)
            .map(|(label, _)| label.into())
            .ok_or_else(|| {
                Fault::new(format!("`{}` has no choice {number}", param.name)).hint(format!(
                    "they count from 0, and are {}",
                    labels().collect::<Vec<_>>().join(", ")
                ))
            }),
    }
}

fn not_a_number(param: &CompiledParam) -> Fault {
    Fault::new(format!("`{}` is {}, not a number", param.name, param.value.describe()))
}

/// Where a param stands in its range or among its choices, from 0 to 1.
pub fn position(param: &CompiledParam, rate_hz: u32) -> Option<f64> {
    match param.chosen() {
        Some(place) => Some(place as f64 / (param.choices.len() - 1).max(1) as f64),
        None => Scale::of(param, rate_hz)?.position(),
    }
}

impl Turn {
    /// The place among the param's choices that it leads to. Each has an equal share of a fader.
    pub(super) fn choice(&self, param: &CompiledParam, rate_hz: u32) -> Option<usize> {
        let last = param.choices.len().checked_sub(1)?;
        let place = match self {
            Self::Numbers(numbers) => {
                nearest_choice(param, numbers.iter().copied().reduce(f64::max)?, rate_hz)
            }
            Self::Position(position) => (position * param.choices.len() as f64) as usize,
            Self::Steps(steps) => {
                param.chosen().unwrap_or(0).saturating_add_signed(*steps as isize)
            }
            Self::Text(_) => return None,
        };
        Some(place.min(last))
    }

    /// Values as `--set` takes them, to be tried in order: a plain number may have to be whole.
    pub(super) fn candidates(
        &self,
        param: &CompiledParam,
        rate_hz: u32,
    ) -> Result<Vec<String>, Fault> {
        let name = &param.name;
        let numbers = match self {
            Self::Numbers(numbers) => &numbers[..],
            Self::Position(position) => std::slice::from_ref(position),
            Self::Text(_) | Self::Steps(_) => &[],
        };
        if let Some(number) = numbers.iter().find(|number| !number.is_finite()) {
            return Err(Fault::new(format!("`{name}` needs a finite number, not {number}")));
        }
        if let Self::Text(text) = self {
            return Ok(vec![text.clone()]);
        }
        if let Some(place) = self.choice(param, rate_hz) {
            return Ok(vec![param.choices[place].label.clone()]);
        }
        let scale = Scale::of(param, rate_hz).ok_or_else(|| not_a_number(param))?;
        let (amount, whole) = match self {
            Self::Numbers(numbers) if numbers.len() != 1 => {
                let texts: Vec<String> = numbers.iter().map(|&number| scale.text(number)).collect();
                return Ok(vec![format!("[{}]", texts.join(", "))]);
            }
            Self::Numbers(numbers) => (numbers[0], numbers[0].round()),
            Self::Position(position) => {
                let no_range = || {
                    Fault::new(format!("`{name}` has no range"))
                        .hint("give it one with `in low..high`")
                };
                scale.at(*position).map(|amount| (amount, amount.round())).ok_or_else(no_range)?
            }
            Self::Steps(steps) if matches!(param.value, Value::Quantity(_)) => {
                (scale.stepped(f64::from(*steps)), scale.value.round() + f64::from(*steps))
            }
            _ => {
                return Err(Fault::new(format!(
                    "`{name}` is {}, which keys cannot move",
                    param.value.describe()
                )));
            }
        };
        let may_be_whole = scale.one.dimension() == Dimension::NUMBER && whole != amount;
        Ok([Some(amount), may_be_whole.then_some(whole)]
            .into_iter()
            .flatten()
            .map(|amount| scale.text(amount))
            .collect())
    }
}
