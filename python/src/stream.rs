//! A patch that runs block by block.

use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;
use velour_runtime::Result;
use velour_runtime::held::Stepper;

use crate::arrays::{Audio, Frames, Rendered, checked_rate, to_array};
use crate::patch::{Patch, Value};
use crate::work::{Blame, Work};

/// A patch that runs, and changes between blocks.
#[pyclass(frozen, module = "velour._native")]
pub struct Stream(Mutex<Stepper>);

impl Stream {
    /// The lock is taken without the GIL, so a thread that waits for it holds up no other.
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        job: impl FnOnce(&mut Stepper, &Work) -> Result<T> + Send,
    ) -> PyResult<T> {
        Work::run(py, Blame::Patch, |work| {
            job(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner), work)
        })
    }
}

#[pymethods]
impl Stream {
    #[new]
    fn new(py: Python<'_>, patch: &Patch, rate: u32, tempo: Option<f64>) -> PyResult<Self> {
        let start = |work: &Work| Stepper::new(&patch.0, checked_rate(rate)?, tempo, &work.notices);
        Ok(Self(Work::run(py, Blame::Patch, start)?.into()))
    }

    fn process<'py>(&self, py: Python<'py>, block: Audio<'py>) -> PyResult<Rendered<'py>> {
        let frames = Frames::of(&block)?;
        let output = self.with(py, |stepper, work| {
            stepper.process(
                frames.clip(stepper.rate_hz(), "the block")?,
                &|| work.go_on(),
                &work.notices,
            )
        })?;
        to_array(py, output)
    }

    fn set(&self, py: Python<'_>, name: &str, value: Value<'_>) -> PyResult<()> {
        let given = value.given(name, py)?;
        self.with(py, |stepper, work| stepper.set(name, given, &work.notices))
    }

    fn set_tempo(&self, py: Python<'_>, tempo: f64) -> PyResult<()> {
        self.with(py, |stepper, work| stepper.set_tempo(tempo, &work.notices))
    }

    fn reload(&self, py: Python<'_>, patch: &Patch) -> PyResult<()> {
        self.with(py, |stepper, work| stepper.reload(&patch.0, &work.notices))
    }

    fn reset(&self, py: Python<'_>) -> PyResult<()> {
        self.with(py, |stepper, _| stepper.reset())
    }
}
