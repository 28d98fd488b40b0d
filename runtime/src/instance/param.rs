//! A param, as a host shows it.

#![warn(missing_docs)]

use std::ops::RangeInclusive;

use velour_patchlang::CompiledParam;

use super::param_input;
use super::scale::Scale;

/// A `param` of a running patch. Its numbers are in seconds, hertz, metres, degrees, decibels or semitones,
/// or in samples if it is written in those.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Param {
    /// Its name in the patch.
    pub name: String,
    /// Its value for people to read, such as `250ms`. A long list is cut short.
    pub text: String,
    /// Its value, if that is one number. A choice that is no number counts its place from 0, so
    /// `true` is 1.
    pub number: Option<f64>,
    /// The range that the patch gives it.
    pub range: Option<RangeInclusive<f64>>,
    /// Where it stands in that range or among its choices, from 0 to 1.
    pub position: Option<f64>,
    /// What it can be, as `Controller::set` takes them, if it is a choice or a truth value.
    pub choices: Vec<String>,
    /// The comment on its line.
    pub help: Option<String>,
}

impl Param {
    #[doc(hidden)]
    pub fn new(param: &CompiledParam, rate_hz: u32) -> Self {
        Self {
            name: param.name.clone(),
            text: param.value.to_string(),
            number: param_input::number(param, rate_hz),
            range: Scale::of(param, rate_hz)
                .and_then(|scale| scale.range)
                .map(|(low, high)| low..=high),
            position: param_input::position(param, rate_hz),
            choices: param.choices.iter().map(|choice| choice.label.clone()).collect(),
            help: param.help.clone(),
        }
    }
}
