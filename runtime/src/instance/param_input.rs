//! How numbers, faders and keys become values of params.

use velour_core::Fault;
use velour_core::call::Value;
use velour_core::data::{Dimension, Quantity};
use velour_patchlang::{Choice, CompiledParam, SettingValue};

use super::scale::{Scale, not_a_number, quantities};

/// A few roundings of a 32-bit float, which a message's seven digits would not show.
const F32_TOLERANCE: f64 = 4.0 * f32::EPSILON as f64;

/// A change to a param.
#[derive(Clone, Debug, PartialEq)]
pub enum ParamInput {
    /// As in `--set`.
    Text(String),
    /// Just this: it is neither clamped nor rounded.
    Value(SettingValue),
    /// In the param's base unit, and clamped to its range. Several make a list.
    Numbers(Vec<f64>),
    /// From 0 to 1 along its range.
    Position(f64),
    Steps(i32),
}

/// Whether `number` is `exact`, or what a 32-bit float makes of it.
fn is_rounding_of(number: f64, exact: f64) -> bool {
    number == exact || (exact.is_finite() && (number - exact).abs() <= F32_TOLERANCE * exact.abs())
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
        // `inf` is no distance from itself, and nearest to the largest.
        (Value::Quantity(own), Some(scale)) => {
            let [own, number] = [scale.amount(*own, rate_hz), number].map(|x| x.clamp(-1e12, 1e12));
            (own - number).abs()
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
            .is_none_or(|own| (own - number).abs() > 1e-3 * own.abs().min(number.abs()));
        return Ok((chosen.value, is_off));
    }
    if !param.choices.is_empty() {
        return Err(not_a_number(param));
    }
    let scales = Scale::of_elements(param, numbers.len(), rate_hz)?;
    let pairs = || scales.iter().zip(numbers);
    let value = |(scale, &number): (&Scale, &f64)| {
        let amount = Quantity::number(scale.clamped(number));
        scale.one.times(amount, rate_hz.into()).map(Value::Quantity)
    };
    let value = match numbers {
        [number] => value((&scales[0], number))?,
        _ => Value::list(pairs().map(value).collect::<Result<Vec<_>, _>>()?)?,
    };
    Ok((value, pairs().any(|(scale, &number)| !is_rounding_of(number, scale.clamped(number)))))
}

/// Numbers in the units of OSC, as nested lists of `shape`. One that the param cannot have stays as
/// it is, and so is an error, unless it misses only by the rounding of a 32-bit float.
pub fn exact_value(
    param: &CompiledParam,
    numbers: &[f64],
    shape: &[usize],
    rate_hz: u32,
) -> Result<SettingValue, Fault> {
    if numbers.iter().any(|number| number.is_nan()) {
        return Err(Fault::new(format!("`{}` needs a number, not NaN", param.name)));
    }
    let is_counted = Scale::of(param, rate_hz).is_none() || matches!(param.value, Value::Curve(_));
    let values: Vec<Value> = if is_counted && !param.choices.is_empty() {
        if let ([number], []) = (numbers, shape) {
            return Ok(SettingValue::Text(choice_at(param, *number)?.label.clone()));
        }
        let value = |&number: &f64| Ok(choice_at(param, number)?.value.clone());
        numbers.iter().map(value).collect::<Result<_, Fault>>()?
    } else {
        let value = |(scale, &number): (&Scale, &f64)| {
            if number.is_infinite() && scale.one.dimension() != Dimension::TIME {
                return Err(not_finite(param, number));
            }
            let choices = param.choices.iter().flat_map(|choice| quantities(&choice.value));
            let mut allowed =
                choices.map(|choice| scale.amount(choice, rate_hz)).chain([scale.clamped(number)]);
            let amount = allowed.find(|&exact| is_rounding_of(number, exact)).unwrap_or(number);
            Ok(Value::Quantity(scale.quantity(amount)))
        };
        let scales = Scale::of_elements(param, numbers.len(), rate_hz)?;
        scales.iter().zip(numbers).map(value).collect::<Result<_, Fault>>()?
    };
    nested(&values, shape).map(SettingValue::Typed)
}

/// `values`, which are not empty, row by row.
pub fn nested(values: &[Value], shape: &[usize]) -> Result<Value, Fault> {
    let [count, inner @ ..] = shape else { return Ok(values[0].clone()) };
    let rows = values.chunks((values.len() / (*count).max(1)).max(1)).map(|row| nested(row, inner));
    Value::list(rows.collect::<Result<Vec<_>, _>>()?)
}

fn choice_at(param: &CompiledParam, place: f64) -> Result<&Choice, Fault> {
    let found = param.choices.iter().zip(0..).find(|&(_, own)| f64::from(own) == place);
    found.map(|(choice, _)| choice).ok_or_else(|| {
        let labels: Vec<&str> = param.choices.iter().map(|choice| choice.label.as_str()).collect();
        Fault::new(format!("`{}` has no choice {place}", param.name))
            .hint(format!("they count from 0, and are {}", labels.join(", ")))
    })
}

fn not_finite(param: &CompiledParam, number: f64) -> Fault {
    Fault::new(format!("`{}` needs a finite number, not {number}", param.name))
}

/// Where a param stands in its range or among its choices, from 0 to 1.
pub fn position(param: &CompiledParam, rate_hz: u32) -> Option<f64> {
    match param.chosen() {
        Some(place) => Some(place as f64 / (param.choices.len() - 1).max(1) as f64),
        None => Scale::of(param, rate_hz)?.position(),
    }
}

impl ParamInput {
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
            Self::Text(_) | Self::Value(_) => return None,
        };
        Some(place.min(last))
    }

    /// Values to be tried in order: a plain number may have to be whole. Numbers are typed, and a
    /// choice is named by its label, which [`SettingValue::resolve`] looks up.
    pub fn candidates(
        &self,
        param: &CompiledParam,
        rate_hz: u32,
    ) -> Result<Vec<SettingValue>, Fault> {
        let name = &param.name;
        let numbers = match self {
            Self::Numbers(numbers) => &numbers[..],
            Self::Position(position) => std::slice::from_ref(position),
            Self::Steps(_) => &[],
            Self::Text(text) => return Ok(vec![SettingValue::Text(text.clone())]),
            Self::Value(value) => return Ok(vec![value.clone()]),
        };
        if let Some(number) = numbers.iter().find(|number| !number.is_finite()) {
            return Err(not_finite(param, *number));
        }
        if let Some(place) = self.choice(param, rate_hz) {
            return Ok(vec![SettingValue::Text(param.choices[place].label.clone())]);
        }
        let scale = Scale::of(param, rate_hz).ok_or_else(|| not_a_number(param))?;
        let value = |scale: &Scale, amount| Value::Quantity(scale.quantity(scale.clamped(amount)));
        let (amount, whole) = match self {
            Self::Numbers(numbers) if numbers.len() != 1 => {
                let scales = Scale::of_elements(param, numbers.len(), rate_hz)?;
                let values =
                    scales.iter().zip(numbers).map(|(scale, &number)| value(scale, number));
                return Ok(vec![SettingValue::Typed(Value::list(values)?)]);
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
            .map(|amount| SettingValue::Typed(value(&scale, amount)))
            .collect())
    }
}
