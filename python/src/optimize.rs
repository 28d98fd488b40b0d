//! Optimising a patch.

use std::path::Path;

use pyo3::prelude::*;
use velour_core::data::FileBytes;
use velour_lab::optimize::{self, Job, Optimized, text};
use velour_patchlang::Source;
use velour_runtime::instance::PatchSource;
use velour_runtime::instruction_set;

use crate::arrays::checked_rate;
use crate::in_memory::InMemoryPatch;
use crate::lab::MeasuredResponse;
use crate::native_call::{ExceptionKind, NativeCall};
use crate::patch::Patch;

/// The figures to minimise, those to maximise, the room, and the tests.
type Aims<'py> = (Vec<String>, Vec<String>, Option<MeasuredResponse<'py>>, Vec<String>);

/// The new patch, and the report as JSON and as text.
#[pyfunction(name = "optimize")]
pub fn optimize_patch(
    py: Python<'_>,
    patch: &Patch,
    vary: Vec<String>,
    aims: Aims<'_>,
    rate: u32,
    seed: i64,
    effort: f64,
) -> PyResult<(Patch, String, String)> {
    let (minimize, maximize, like, tests) = aims;
    let like = like.as_ref().map(MeasuredResponse::subject).transpose()?;
    NativeCall::run(py, ExceptionKind::Patch, |call| {
        let (like, instructions) = (like.map(|make| make()).transpose()?, instruction_set()?);
        let job = Job { vary, minimize, maximize, like, tests, seed, effort, instructions };
        let live = patch.0.to_run(checked_rate(rate)?, None, &call.notices)?;
        let (compiler, compiled) = (live.compiler(), live.patch());
        let go_on = |_| call.unless_stopped().is_ok();
        let Optimized { values, report } =
            call.aside(|| optimize::run(&job, compiler, compiled, &go_on))?;
        report.warning().into_iter().for_each(|warning| call.notices.warn(warning));

        let mut bundle = patch.0.bundle(&call.notices)?;
        let main = Source::decode(Path::new(&bundle.patch), bundle.files[&bundle.patch].bytes());
        let text = text::with_defaults(&main, compiled, &values, None);
        bundle.files.insert(bundle.patch.clone(), FileBytes::new(text.into()));
        bundle.params.retain(|name, _| values.iter().all(|own| own.0 != *name));
        let best = InMemoryPatch::open(PatchSource::Bundle(bundle), &[], rate, &call.notices)?;
        Ok((Patch(best), report.json().to_string(), report.text()))
    })
}
