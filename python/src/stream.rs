//! A patch that runs block by block.

use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;
use velour_files::Result;

use crate::arrays::{Audio, Frames, Rendered, checked_rate, to_array};
use crate::in_memory::BlockProcessor;
use crate::native_call::{ExceptionKind, NativeCall};
use crate::patch::{Patch, ValueArgument};

/// A patch that runs, and changes between blocks.
#[pyclass(frozen, module = "velour._native")]
pub struct Stream(Mutex<BlockProcessor>);

impl Stream {
    /// The lock is taken without the GIL, so a thread that waits for it holds up no other.
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        job: impl FnOnce(&mut BlockProcessor, &NativeCall) -> Result<T> + Send,
    ) -> PyResult<T> {
        NativeCall::run(py, ExceptionKind::Patch, |call| {
            job(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner), call)
        })
    }
}

#[pymethods]
impl Stream {
    #[new]
    fn new(py: Python<'_>, patch: &Patch, rate: u32, tempo: Option<f64>) -> PyResult<Self> {
        let start = |call: &NativeCall| {
            BlockProcessor::new(&patch.0, checked_rate(rate)?, tempo, &call.notices)
        };
        Ok(Self(NativeCall::run(py, ExceptionKind::Patch, start)?.into()))
    }

    fn process<'py>(&self, py: Python<'py>, block: Audio<'py>) -> PyResult<Rendered<'py>> {
        let frames = Frames::of(&block)?;
        let output = self.with(py, |processor, call| {
            processor.process(
                frames.clip(processor.rate_hz(), "the block")?,
                &|| call.go_on(),
                &call.notices,
            )
        })?;
        to_array(py, output)
    }

    fn set(&self, py: Python<'_>, name: &str, value: ValueArgument<'_>) -> PyResult<()> {
        let given = value.given(name, py)?;
        self.with(py, |processor, call| processor.set(name, given, &call.notices))
    }

    fn set_tempo(&self, py: Python<'_>, tempo: f64) -> PyResult<()> {
        self.with(py, |processor, call| processor.set_tempo(tempo, &call.notices))
    }

    fn reload(&self, py: Python<'_>, patch: &Patch) -> PyResult<()> {
        self.with(py, |processor, call| processor.reload(&patch.0, &call.notices))
    }

    fn reset(&self, py: Python<'_>) -> PyResult<()> {
        self.with(py, |processor, _| processor.reset())
    }
}
