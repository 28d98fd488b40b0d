//! A param as a fader from 0 to 1, with the text that goes with each position.

use velour_core::call::Value;
use velour_core::data::{Dimension, Quantity, UNITS};
use velour_patchlang::{CompiledParam, parse_quantity};

use super::param_input::{self, ParamInput};
use super::scale::Scale;

#[derive(Clone)]
pub struct Fader {
    param: CompiledParam,
    rate_hz: u32,
}

impl Fader {
    /// `None` unless it is a choice, or one number in a range.
    pub fn of(param: &CompiledParam, rate_hz: u32) -> Option<Self> {
        let is_single = !param.choices.is_empty() || matches!(param.value, Value::Quantity(_));
        param_input::position(param, rate_hz)
            .filter(|_| is_single)
            .map(|_| Self { param: param.clone(), rate_hz })
    }

    pub fn param(&self) -> &CompiledParam {
        &self.param
    }

    pub fn position(&self) -> f64 {
        self.position_of(self.param.value.clone()).unwrap_or(0.0)
    }

    pub fn default_position(&self) -> f64 {
        let default = self.param.default.clone().and_then(|default| self.position_of(default));
        default.unwrap_or_else(|| self.position())
    }

    /// Whether `position` stands for its present value, to the digits that are shown.
    pub fn is_at(&self, position: f64) -> bool {
        self.text_at(position) == self.text()
    }

    /// Its present value.
    pub fn text(&self) -> String {
        match self.scale() {
            Some(scale) => shown(&scale, scale.value),
            None => self.text_at(self.position()),
        }
    }

    /// A number keeps one unit over its whole range, so that a host can read it as a number.
    pub fn text_at(&self, position: f64) -> String {
        match (ParamInput::Position(position).choice(&self.param, self.rate_hz), self.scale()) {
            (Some(place), _) => self.param.choices[place].label.clone(),
            (None, Some(scale)) => shown(&scale, scale.at(position).unwrap_or(scale.value)),
            (None, None) => String::new(),
        }
    }

    /// Where typed text leads, if it is a choice or a number. A bare number has the unit that is
    /// shown, and one outside the range goes to its end.
    pub fn position_for(&self, text: &str) -> Option<f64> {
        let Some(scale) = self.scale() else {
            let (choices, text) = (&self.param.choices, text.trim());
            let found = (choices.iter().find(|choice| choice.label == text))
                .or_else(|| choices.iter().find(|choice| choice.label.eq_ignore_ascii_case(text)));
            return self.position_of(found?.value.clone());
        };
        let amount = self.amount_for(&text.replace('−', "-").replace(' ', ""), &scale)?;
        Scale { value: scale.clamped(amount), ..scale }.position()
    }

    fn amount_for(&self, text: &str, scale: &Scale) -> Option<f64> {
        let number = |text: &str| text.parse::<f64>().ok().filter(|number| !number.is_nan());
        if let Some(number) = number(text) {
            return Some(number / unit(scale).1);
        }
        let digits = text.trim_end_matches(char::is_alphabetic);
        let typed = &text[digits.len()..];
        let (symbol, _) = UNITS.iter().find(|(symbol, _)| symbol.eq_ignore_ascii_case(typed))?;
        let quantity = parse_quantity(&format!("{}{symbol}", number(digits)?)).ok()?;
        let amount = |quantity: Quantity| quantity.amount_at(self.rate_hz.into());
        (quantity.dimension() == scale.one.dimension())
            .then_some(amount(quantity) / amount(scale.one))
    }

    /// `None` for a choice.
    pub fn scale(&self) -> Option<Scale> {
        Scale::of(&self.param, self.rate_hz).filter(|_| self.param.choices.is_empty())
    }

    fn position_of(&self, value: Value) -> Option<f64> {
        let position =
            param_input::position(&CompiledParam { value, ..self.param.clone() }, self.rate_hz);
        position.filter(|position| !position.is_nan()).map(|position| position.clamp(0.0, 1.0))
    }
}

/// The symbol that is shown, and how many of it make one of the scale's own.
fn unit(scale: &Scale) -> (String, f64) {
    let is_short = scale.range.is_some_and(|(_, high)| high <= 1.0);
    match scale.one.amount_in(Dimension::TIME) {
        Some(_) if is_short => ("ms".into(), 1e3),
        _ => (scale.one.to_string().trim_start_matches('1').into(), 1.0),
    }
}

fn shown(scale: &Scale, amount: f64) -> String {
    let (symbol, per_own) = unit(scale);
    let rounded = scale.rounded(amount * per_own);
    let symbol = if amount.is_finite() { &symbol[..] } else { "" };
    format!("{} {symbol}", rounded + 0.0).trim_end().into()
}
