//! The linear analysis of a patch.

use numpy::{Complex64, PyArray1};
use pyo3::prelude::*;
use velour_core::Fault;
use velour_files::Result;
use velour_lab::linear::{LinearPatch, ModalAnalysis, sensitivity};
use velour_lab::parallel::AllCores;
use velour_lab::plot::{PlotFormat, Sheet};
use velour_linear::LinearSystem;
use velour_linear::modes::Mode;
use velour_linear::stability::{Effort, Stability};
use velour_runtime::instance::LivePatch;
use velour_runtime::{linear, stability};

use crate::arrays::checked_rate;
use crate::native_call::{ExceptionKind, NativeCall};
use crate::patch::Patch;

/// How many frequencies are solved between looks for Ctrl-C.
const BATCH: usize = 8192;

type Array<'py, T> = Bound<'py, PyArray1<T>>;

fn with_patch<T: Send>(
    py: Python<'_>,
    patch: &Patch,
    rate: u32,
    job: impl FnOnce(&LivePatch, &NativeCall) -> Result<T> + Send,
) -> PyResult<T> {
    NativeCall::run(py, ExceptionKind::Patch, |call| {
        job(&patch.0.to_run(checked_rate(rate)?, None, &call.notices)?, call)
    })
}

/// Unless the result would not fit in memory.
fn system_for(hertz: &[f64], live: &LivePatch) -> Result<LinearSystem> {
    let system = linear::system(live.patch())?;
    sensitivity::check_size(hertz.len(), &system, 1).map(|()| system)
}

fn in_cycles(hertz: &[f64], live: &LivePatch) -> Vec<f64> {
    hertz.iter().map(|hertz| hertz / f64::from(live.patch().rate_hz)).collect()
}

#[pyfunction]
pub fn frequency_response<'py>(
    py: Python<'py>,
    patch: &Patch,
    hertz: numpy::PyReadonlyArray1<'py, f64>,
    rate: u32,
) -> PyResult<Array<'py, Complex64>> {
    let hertz = hertz.as_slice()?;
    let values = with_patch(py, patch, rate, |live, call| {
        let (system, mut values) = (system_for(hertz, live)?, Vec::new());
        for batch in in_cycles(hertz, live).chunks(BATCH) {
            call.go_on()?;
            values.extend(system.frequency_response(batch, &AllCores));
        }
        Ok(values)
    })?;
    Ok(PyArray1::from_vec(py, values))
}

/// In seconds.
#[pyfunction]
pub fn group_delay<'py>(
    py: Python<'py>,
    patch: &Patch,
    hertz: numpy::PyReadonlyArray1<'py, f64>,
    rate: u32,
) -> PyResult<Array<'py, f64>> {
    let hertz = hertz.as_slice()?;
    let seconds = with_patch(py, patch, rate, |live, _| {
        let samples = system_for(hertz, live)?.group_delay(&in_cycles(hertz, live), &AllCores);
        Ok(samples.into_iter().map(|own| own / f64::from(live.patch().rate_hz)).collect())
    })?;
    Ok(PyArray1::from_vec(py, seconds))
}

/// With the shape of the param `name`.
#[pyfunction]
pub fn response_gradient<'py>(
    py: Python<'py>,
    patch: &Patch,
    hertz: numpy::PyReadonlyArray1<'py, f64>,
    rate: u32,
    name: &str,
) -> PyResult<(Array<'py, Complex64>, Vec<usize>)> {
    let hertz = hertz.as_slice()?;
    let (values, shape) = with_patch(py, patch, rate, |live, _| {
        sensitivity::of_response(live.compiler(), live.patch(), name, &in_cycles(hertz, live))
    })?;
    Ok((PyArray1::from_vec(py, values), shape))
}

#[pyfunction]
pub fn patch_stability(py: Python<'_>, patch: &Patch, rate: u32) -> PyResult<&'static str> {
    with_patch(py, patch, rate, |live, _| {
        let loops = stability::of(live.patch(), Effort::Thorough);
        Ok(Stability::worst(loops.iter().map(|own| own.stability)).name())
    })
}

#[pyclass(frozen, module = "velour._native")]
pub struct Modes(ModalAnalysis);

#[pymethods]
impl Modes {
    #[new]
    fn new(py: Python<'_>, patch: &Patch, rate: u32) -> PyResult<Self> {
        with_patch(py, patch, rate, |live, call| {
            let own_hz = live.patch().rate_hz;
            if own_hz != rate {
                let message =
                    format!("the patch pins its rate, so it has poles only at {own_hz} Hz");
                return Err(Fault::new(message).into());
            }
            let subject = LinearPatch::new(patch.0.name(), live.patch())?;
            ModalAnalysis::of(subject, |_| call.go_on().is_ok()).map(Self)
        })
    }

    /// The poles, the residues and the direct part.
    fn arrays<'py>(
        &self,
        py: Python<'py>,
    ) -> (Array<'py, Complex64>, Array<'py, Complex64>, Array<'py, f64>) {
        let (poles, residues): (Vec<_>, Vec<_>) = self.0.modes.each_pole().unzip();
        let direct = PyArray1::from_slice(py, &self.0.modes.direct);
        (PyArray1::from_vec(py, poles), PyArray1::from_vec(py, residues.concat()), direct)
    }

    fn decay_times<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        let t60_s = |(pole, _)| Mode::at(pole).t60_s(self.0.patch.rate_hz);
        PyArray1::from_iter(py, self.0.modes.each_pole().map(t60_s))
    }

    fn text(&self, py: Python<'_>) -> PyResult<String> {
        NativeCall::run(py, ExceptionKind::Data, |_| Ok(self.0.text(self.0.patch.pair(0, 0)?)))
    }

    fn plot(&self, py: Python<'_>, output: usize, input: usize, as_svg: bool) -> PyResult<Vec<u8>> {
        let format = if as_svg { PlotFormat::Svg } else { PlotFormat::Png };
        NativeCall::run(py, ExceptionKind::Data, |_| {
            format.encode(&Sheet::Modes(&self.0, self.0.patch.pair(output, input)?))
        })
    }
}
