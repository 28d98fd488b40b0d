//! A param's value as a program has it, and the setting that it becomes.

use velour_core::Fault;
use velour_core::call::{List, Value};
use velour_core::data::Quantity;
use velour_patchlang::{CompiledParam, SettingValue};
use velour_runtime::instance::{LivePatch, ParamChange, ParamInput, exact_value, nested};

#[derive(Clone, Debug)]
pub enum ParamValue {
    /// As in `--set`.
    Text(String),
    /// In the units of OSC. With no `shape` there is one; else they are nested lists, row by row.
    Numbers { numbers: Vec<f64>, shape: Vec<usize> },
    /// What needs no unit, such as a response.
    Value(Value),
}

impl ParamValue {
    pub(super) fn is_numbers(&self) -> bool {
        matches!(self, Self::Numbers { .. })
    }

    pub(super) fn to_change(&self, name: &str, live: &mut LivePatch) -> Result<ParamChange, Fault> {
        let value = self.for_param(live.patch().param(name)?, live.patch().rate_hz)?;
        // A file that is named again may have been written since.
        value.text().into_iter().for_each(|text| live.compiler_mut().forget(text.as_ref()));
        Ok(ParamChange::Set(name.into(), ParamInput::Value(value)))
    }

    /// Numbers take the unit of the param's default, whatever it has been set to since.
    pub(super) fn for_param(
        &self,
        param: &CompiledParam,
        rate_hz: u32,
    ) -> Result<SettingValue, Fault> {
        let (name, value) = (&param.name, param.default.as_ref().unwrap_or(&param.value));
        let Self::Numbers { numbers, shape } = self else { return self.without_unit(name) };
        check_count(name, numbers)?;
        match value {
            Value::Response(_) => {
                Err(Fault::new(format!("`{name}` is a response, which has a rate"))
                    .hint("give it as `(samples, rate)`"))
            }
            Value::Curve(_) if numbers.len() > 1 => Err(Fault::new(format!("`{name}` is a curve"))
                .hint("give it as text, as in \"{125Hz: 2s, 8kHz: 1s}\"")),
            _ => {
                let declared = CompiledParam { value: value.clone(), ..param.clone() };
                exact_value(&declared, numbers, shape, rate_hz)
            }
        }
    }

    /// For the param `name`, of which nothing is known.
    pub(super) fn without_unit(&self, name: &str) -> Result<SettingValue, Fault> {
        Ok(match self {
            Self::Text(text) => SettingValue::Text(text.trim().into()),
            Self::Value(value) => SettingValue::Typed(value.clone()),
            Self::Numbers { numbers, shape } => {
                check_count(name, numbers)?;
                let value = |&number: &f64| Quantity::number(number).finite().map(Value::Quantity);
                let values = numbers.iter().map(value).collect::<Result<Vec<_>, _>>()?;
                SettingValue::Typed(nested(&values, shape)?)
            }
        })
    }
}

fn check_count(name: &str, numbers: &[f64]) -> Result<(), Fault> {
    if numbers.is_empty() {
        return Err(Fault::new(format!("`{name}` is given no numbers")));
    }
    List::check_size(numbers.len() as f64)
}
