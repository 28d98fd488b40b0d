//! A patch with its params and files, and what can be rendered from it.

use std::io::Cursor;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyList, PyTuple};
use velour_core::data::Time;
use velour_core::rate::SampleRate;
use velour_core::{Fault, call};
use velour_files::stream::{self, Recording};
use velour_files::{Result, bundle};
use velour_patchlang::{Setting, suggesting};
use velour_runtime::instance::PatchSource;
use velour_runtime::render::{self, Alignment, ImpulseTarget, RenderLength, RenderOptions};
use velour_runtime::{automation, instruction_set, packing};

use crate::arrays::{Audio, Frames, Rendered, checked_rate, collect, to_array};
use crate::in_memory::{InMemoryPatch, ParamValue};
use crate::native_call::{ExceptionKind, NativeCall};
use crate::plain_value::to_python;

/// The samples are the same for any, and long calls cost least.
const BLOCK_FRAMES: usize = 512;

/// A param's value: a truth value, text, a response with its rate, or numbers with their shape.
pub enum ValueArgument<'py> {
    Bool(bool),
    Text(String),
    Response(Audio<'py>, u32),
    Numbers(Vec<f64>, Vec<usize>),
}

/// The derived one would raise an exception for each variant that it tries, which is slow.
impl<'py> FromPyObject<'_, 'py> for ValueArgument<'py> {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        if value.is_instance_of::<PyBool>() {
            return value.extract().map(Self::Bool);
        }
        if !value.is_instance_of::<PyTuple>() {
            return value.extract().map(Self::Text);
        }
        let (first, second): (Bound<'py, PyAny>, Bound<'py, PyAny>) = value.extract()?;
        Ok(match first.is_instance_of::<PyList>() {
            true => Self::Numbers(first.extract()?, second.extract()?),
            false => Self::Response(first.extract()?, second.extract()?),
        })
    }
}

impl ValueArgument<'_> {
    pub fn given(&self, name: &str, py: Python<'_>) -> PyResult<ParamValue> {
        Ok(match self {
            Self::Bool(truth) => ParamValue::Value(call::Value::Bool(*truth)),
            Self::Text(text) => ParamValue::Text(text.clone()),
            Self::Numbers(numbers, shape) => {
                ParamValue::Numbers { numbers: numbers.clone(), shape: shape.clone() }
            }
            Self::Response(samples, rate_hz) => {
                let frames = Frames::of(samples)?;
                let response = NativeCall::run(py, ExceptionKind::Patch, |_| {
                    frames.clip(*rate_hz, &format!("`{name}`"))?.to_response()
                })?;
                ParamValue::Value(call::Value::Response(response.into()))
            }
        })
    }
}

/// As text, or as rows of a time and values.
#[derive(FromPyObject)]
enum EnvelopeArgument {
    Text(String),
    Rows(Vec<Vec<f64>>),
}

/// (name, text, number, range, choices, help)
type ParamRow = (String, String, Option<f64>, Option<(f64, f64)>, Vec<String>, Option<String>);
type ValueArguments<'py> = Vec<(String, ValueArgument<'py>)>;

/// A patch that never changes.
#[pyclass(frozen, module = "velour._native")]
pub struct Patch(pub InMemoryPatch);

impl Patch {
    fn open(
        py: Python<'_>,
        entry: impl FnOnce() -> Result<PatchSource> + Send,
        params: &ValueArguments<'_>,
        rate_hz: u32,
    ) -> PyResult<Self> {
        let given = all_given(py, params)?;
        NativeCall::run(py, ExceptionKind::Patch, |call| {
            InMemoryPatch::open(entry()?, &given, checked_rate(rate_hz)?, &call.notices)
        })
        .map(Self)
    }
}

fn all_given(py: Python<'_>, params: &ValueArguments<'_>) -> PyResult<Vec<(String, ParamValue)>> {
    params.iter().map(|(name, value)| Ok((name.clone(), value.given(name, py)?))).collect()
}

fn frames(seconds: f64, rate_hz: u32) -> u64 {
    SampleRate::new(rate_hz).whole_samples(Time { seconds, samples: 0.0 }) as u64
}

/// For a patch that runs at `own_hz`, and whose output is brought to `rate_hz`.
fn options(
    length_s: Option<f64>,
    otherwise: RenderLength,
    [own_hz, rate_hz]: [u32; 2],
    call: &NativeCall,
) -> Result<RenderOptions> {
    let ending = length_s.map_or(otherwise, |length_s| {
        RenderLength::of_length(frames(length_s, rate_hz), rate_hz, own_hz)
    });
    Ok(RenderOptions {
        block_frames: BLOCK_FRAMES,
        ..RenderOptions::new(ending, instruction_set()?, call.notices.clone())
    })
}

#[pymethods]
impl Patch {
    #[staticmethod]
    fn load(
        py: Python<'_>,
        path: PathBuf,
        params: ValueArguments<'_>,
        rate: u32,
    ) -> PyResult<Self> {
        Self::open(py, || Ok(PatchSource::File(path)), &params, rate)
    }

    #[staticmethod]
    fn compile(
        py: Python<'_>,
        text: &str,
        params: ValueArguments<'_>,
        rate: u32,
    ) -> PyResult<Self> {
        Self::open(py, || Ok(PatchSource::text(text)), &params, rate)
    }

    #[staticmethod]
    fn example(
        py: Python<'_>,
        name: &str,
        params: ValueArguments<'_>,
        rate: u32,
    ) -> PyResult<Self> {
        let entry = || {
            let names = || velour_patches::EXAMPLES.iter().map(|example| example.0);
            let (_, text) = velour_patches::EXAMPLES
                .iter()
                .find(|example| example.0 == name)
                .ok_or_else(|| {
                    let fault = Fault::new(format!("there is no example called `{name}`"))
                        .hint(format!("there are {}", Vec::from_iter(names()).join(", ")));
                    suggesting(fault, name, names())
                })?;
            Ok(PatchSource::Bundle(bundle::Bundle::of_text(&format!("{name}.vel"), text)))
        };
        Self::open(py, entry, &params, rate)
    }

    #[staticmethod]
    fn from_bundle(py: Python<'_>, bytes: &[u8], rate: u32) -> PyResult<Self> {
        Self::open(
            py,
            || Ok(PatchSource::Bundle(bundle::read(Cursor::new(bytes))?)),
            &Vec::new(),
            rate,
        )
    }

    fn to_bundle<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        Ok(PyBytes::new(
            py,
            &NativeCall::run(py, ExceptionKind::Patch, |call| self.0.bundle_bytes(&call.notices))?,
        ))
    }

    fn pack(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        NativeCall::run(py, ExceptionKind::Patch, |call| self.0.pack(&path, &call.notices))
    }

    fn unpack(&self, py: Python<'_>, folder: PathBuf) -> PyResult<Vec<PathBuf>> {
        NativeCall::run(py, ExceptionKind::Patch, |call| {
            packing::unpack_bundle(self.0.bundle(&call.notices)?, &folder, &call.notices)
        })
    }

    fn with_params(&self, py: Python<'_>, params: ValueArguments<'_>) -> PyResult<Self> {
        let given = all_given(py, &params)?;
        NativeCall::run(py, ExceptionKind::Patch, |call| self.0.with(&given, &call.notices))
            .map(Self)
    }

    fn with_preset(&self, py: Python<'_>, name: &str) -> PyResult<Self> {
        NativeCall::run(py, ExceptionKind::Patch, |call| self.0.with_preset(name, &call.notices))
            .map(Self)
    }

    fn presets(&self) -> Vec<String> {
        self.0.declared().presets.clone()
    }

    fn name(&self) -> String {
        self.0.name()
    }

    fn text(&self) -> &str {
        self.0.text()
    }

    fn params(&self, py: Python<'_>) -> PyResult<Vec<ParamRow>> {
        let row = |param: velour_runtime::instance::Param| {
            (
                param.name,
                param.text,
                param.number,
                param.range.map(|range| range.into_inner()),
                param.choices,
                param.help,
            )
        };
        let params =
            NativeCall::run(py, ExceptionKind::Patch, |call| self.0.params(&call.notices))?;
        Ok(params.into_iter().map(row).collect())
    }

    fn value<'py>(&self, py: Python<'py>, text: &str, rate: u32) -> PyResult<Bound<'py, PyAny>> {
        let value = NativeCall::run(py, ExceptionKind::Patch, |call| {
            self.0.value(text, checked_rate(rate)?, &call.notices)
        })?;
        to_python(py, &value)
    }

    fn inputs(&self) -> Vec<(String, usize)> {
        self.0.declared().inputs.clone()
    }

    fn outputs(&self) -> Vec<(String, usize)> {
        self.0.declared().outputs.clone()
    }

    /// The rate that it was checked at, and whether it pins that.
    fn rate(&self) -> (u32, bool) {
        (self.0.declared().rate_hz, self.0.declared().is_rate_pinned)
    }

    fn latency(&self, py: Python<'_>, rate: u32) -> PyResult<f64> {
        NativeCall::run(py, ExceptionKind::Patch, |call| {
            let live = self.0.to_run(checked_rate(rate)?, None, &call.notices)?;
            Ok(live.patch().latency_frames() / f64::from(live.patch().rate_hz))
        })
    }

    /// `timing` is the rate and the tempo, and `ending` the tail and the length, in seconds.
    fn render<'py>(
        &self,
        py: Python<'py>,
        inputs: Vec<(Option<String>, Audio<'py>)>,
        timing: (u32, Option<f64>),
        ending: (Option<f64>, Option<f64>),
        automate: Vec<(String, EnvelopeArgument)>,
        align: bool,
    ) -> PyResult<Rendered<'py>> {
        let ((rate, tempo), (tail_s, length_s)) = (timing, ending);
        let name = |port: &Option<String>| {
            port.as_ref().map_or("the input".into(), |port| format!("`{port}`"))
        };
        let recordings: Vec<Recording> = inputs
            .iter()
            .map(|(port, _)| Recording { port: port.clone(), path: name(port).into() })
            .collect();
        let arrays =
            inputs.iter().map(|(_, array)| Frames::of(array)).collect::<PyResult<Vec<_>>>()?;
        let clip = NativeCall::run(py, ExceptionKind::Patch, |call| {
            let mut live = self.0.to_run(checked_rate(rate)?, tempo, &call.notices)?;
            let (own_hz, mut automated) = (live.patch().rate_hz, Vec::new());
            for (name, envelope) in automate {
                match envelope {
                    EnvelopeArgument::Text(text) => automated
                        .extend(automation::read(&mut live, &[Setting::new(&name, &text)])?),
                    EnvelopeArgument::Rows(rows) => {
                        automated.push(automation::from_rows(&live, &name, rows)?)
                    }
                }
            }
            // SAFETY: the streams end with this closure, while `inputs` is still borrowed.
            #[allow(unsafe_code)]
            let streams = arrays
                .iter()
                .zip(&recordings)
                .map(|(frames, own)| unsafe { frames.stream(rate, name(&own.port)) });
            let ports = live.patch().program.graph().inputs();
            let input = stream::for_ports(
                &recordings,
                streams.collect::<Result<_>>()?,
                ports,
                own_hz,
                &call.notices,
            )?;
            let otherwise = tail_s
                .map_or(RenderLength::RungOut, |tail_s| RenderLength::Tail(frames(tail_s, own_hz)));
            let mut options = options(length_s, otherwise, [own_hz, rate], call)?;
            let patch = options.automate(live, automated)?;
            let alignment = if align { Alignment::WithTheInput } else { Alignment::Late };
            let rendering = render::recording(patch, input, "the input", alignment, options)?;
            let mut output = stream::at_rate(rendering, rate, "the output", &call.notices)?;
            collect(&mut *output, length_s.map(|length_s| frames(length_s, rate)), call)
        })?;
        to_array(py, clip)
    }

    fn ir<'py>(
        &self,
        py: Python<'py>,
        rate: u32,
        tempo: Option<f64>,
        length: Option<f64>,
        each_input: bool,
    ) -> PyResult<Rendered<'py>> {
        let clip = NativeCall::run(py, ExceptionKind::Patch, |call| {
            let patch = self.0.to_run(checked_rate(rate)?, tempo, &call.notices)?.patch().clone();
            let options = options(length, RenderLength::RungOut, [patch.rate_hz, rate], call)?;
            let mut response = match each_input {
                true => render::responses(patch, ImpulseTarget::EachInput, rate, options)?,
                false => render::impulse_response(patch, rate, options)?,
            };
            collect(&mut *response, length.map(|length_s| frames(length_s, rate)), call)
        })?;
        to_array(py, clip)
    }
}
