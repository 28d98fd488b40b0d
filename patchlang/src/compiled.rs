//! A patch that compiled, and its params.

use std::cmp::Ordering;
use std::sync::Arc;

use velour_core::call::{Envelope, TapeInput, Value};
use velour_core::data::{Quantity, fingerprint};
use velour_core::{Fault, Program};

use crate::modules::normalised;
use crate::setting_value::SettingValue;
use crate::sites::NodeSites;
use crate::suggest::suggesting;
use crate::target::ParamId;
use crate::testing;

/// A `param` and the value that it has.
#[derive(Clone, Debug)]
pub struct CompiledParam {
    pub name: String,
    pub value: Value,
    /// What the patch itself gives it, if that can be evaluated.
    pub default: Option<Value>,
    /// Both ends are included.
    pub range: Option<(Quantity, Quantity)>,
    /// All that it can be, if it is a choice or a truth value.
    pub choices: Vec<Choice>,
    pub help: Option<String>,
    /// Whether its default, range or choices may change with another param.
    pub depends_on_params: bool,
}

impl CompiledParam {
    /// The one among `params` that is called `name`.
    pub fn find<'a>(params: &'a [Self], name: &str) -> Result<&'a Self, Fault> {
        params.iter().find(|param| param.name == name).ok_or_else(|| {
            let fault = Fault::new(format!("the patch has no param `{name}`"));
            suggesting(fault, name, params.iter().map(|param| param.name.as_str()))
        })
    }

    /// The place of its value among its choices.
    pub fn chosen(&self) -> Option<usize> {
        self.choices.iter().position(|choice| choice.is(&self.value))
    }
}

impl SettingValue {
    /// What it gives `param`, if that takes no evaluation: it is typed, or the label of a choice.
    pub fn resolve<'a>(&'a self, param: &'a CompiledParam) -> Option<&'a Value> {
        match self {
            Self::Typed(value) => Some(value),
            Self::Text(text) => param
                .choices
                .iter()
                .find(|choice| choice.label == *text)
                .map(|choice| &choice.value),
        }
    }
}

/// One of the values that a param can have.
#[derive(Clone, Debug)]
pub struct Choice {
    /// As the patch writes it, and without quotes. A setting with this text chooses it.
    pub label: String,
    pub value: Value,
}

impl Choice {
    pub(crate) fn is(&self, value: &Value) -> bool {
        match (&self.value, value) {
            (Value::Quantity(own), Value::Quantity(other)) => {
                own.compare(*other).is_ok_and(Ordering::is_eq)
            }
            (Value::Text(own), Value::Text(other)) => {
                own.as_str() == other.as_str()
                    || normalised(&own.to_path()) == normalised(&other.to_path())
            }
            (own, other) => fingerprint(own) == fingerprint(other),
        }
    }
}

/// An envelope that a param or the beat follows. Its values are all ones that that can have.
#[derive(Clone, Debug)]
pub struct Automated {
    pub param_id: ParamId,
    pub envelope: Arc<Envelope>,
}

/// A patch that compiled.
#[derive(Clone, Debug)]
pub struct CompiledPatch {
    pub program: Program,
    pub sites: Arc<NodeSites>,
    pub rate_hz: u32,
    pub is_rate_pinned: bool,
    /// Whether it uses `auto`, and so depends on the device's round trip.
    pub needs_round_trip: bool,
    /// In the order that they are declared.
    pub params: Vec<CompiledParam>,
    /// Their names, in the order that they are declared.
    pub presets: Vec<String>,
    /// Where a replay of the program's tape takes the params that are numbers, and the beat.
    pub inputs: Vec<(ParamId, TapeInput)>,
    pub uses_beat: bool,
    /// The envelopes of the target, or of the test.
    pub automation: Vec<Automated>,
    pub test_count: usize,
    /// The test that it was compiled for.
    pub test: Option<testing::Test>,
}

impl CompiledPatch {
    /// The param `name`.
    pub fn param(&self, name: &str) -> Result<&CompiledParam, Fault> {
        CompiledParam::find(&self.params, name)
    }

    /// The input of `param_id`, unless each of its values has to be compiled.
    pub fn replayable(&self, param_id: &ParamId) -> Option<&TapeInput> {
        let mut inputs = self.inputs.iter().filter(|input| input.0 == *param_id);
        // Two files that the patch uses may each have a param of that name.
        let (_, input) = inputs.next().filter(|_| inputs.next().is_none())?;
        (!input.param.intersects(self.program.tape().pinned())).then_some(input)
    }

    /// Whether the patch needs `param_id` to be a whole number.
    pub fn needs_whole(&self, param_id: &ParamId) -> bool {
        let whole = self.program.tape().whole();
        self.inputs.iter().any(|(own, input)| own == param_id && input.param.intersects(whole))
    }

    /// The latency of the first output, in samples at the patch's rate.
    pub fn latency_frames(&self) -> f64 {
        self.program.first_output_latency_frames()
    }
}
