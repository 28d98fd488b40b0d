//! A param as a fader from 0 to 1, with the text that goes with each position.

use velour_core::Fault;
use velour_core::call::Value;
use velour_patchlang::CompiledParam;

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

    /// Whether `position` stands for its present value, to a digit more than is shown.
    pub fn is_at(&self, position: f64) -> bool {
        match self.scale() {
            Some(scale) => {
                scale.at(position).map(|at| scale.rounded(at)) == Some(scale.rounded(scale.value))
            }
            None => self.text_at(position) == self.text(),
        }
    }

    /// Its present value.
    pub fn text(&self) -> String {
        match self.scale() {
            Some(scale) => scale.text(scale.value),
            None => self.text_at(self.position()),
        }
    }

    /// A number keeps one unit over its whole range, so that a host can read it as a number.
    pub fn text_at(&self, position: f64) -> String {
        match (ParamInput::Position(position).choice(&self.param, self.rate_hz), self.scale()) {
            (Some(place), _) => self.param.choices[place].label.clone(),
            (None, Some(scale)) => scale.text(scale.at(position).unwrap_or(scale.value)),
            (None, None) => String::new(),
        }
    }

    /// Where typed text leads: a choice, or a number as [`Scale::read`] takes it. One outside the
    /// range goes to its end.
    pub fn position_for(&self, text: &str) -> Result<f64, Fault> {
        let Some(scale) = self.scale() else {
            let (choices, text) = (&self.param.choices, text.trim());
            let found = (choices.iter().find(|choice| choice.label == text))
                .or_else(|| choices.iter().find(|choice| choice.label.eq_ignore_ascii_case(text)));
            return found.and_then(|choice| self.position_of(choice.value.clone())).ok_or_else(
                || {
                    let labels: Vec<&str> =
                        choices.iter().map(|choice| choice.label.as_str()).collect();
                    Fault::new(format!("it can be {}", labels.join(", ")))
                },
            );
        };
        let value = scale.clamped(scale.read(text, self.rate_hz)?);
        Ok(Scale { value, ..scale }.position().unwrap_or(0.0))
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
