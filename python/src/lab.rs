//! Analysis, comparing, fits and sweeps. Figures cross as the JSON that the commands print.

use std::path::{Path, PathBuf};

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use velour_acoustics::measure::{Provenance, Resolution};
use velour_acoustics::sweep::Drift;
use velour_core::data::{Decibels, Hertz, Response, Time};
use velour_files::{Result, staged};
use velour_lab::analysis::Analysis;
use velour_lab::analysis_report::{as_json, as_text};
use velour_lab::comparison::Comparison;
use velour_lab::fit::{FitContext, LoadedModel, RoomOptions, fit_in_memory};
use velour_lab::plot::{PlotFormat, Sheet, Trace};
use velour_lab::selection::Selection;
use velour_lab::subject::{Subject, origin_of_render};
use velour_lab::sweeps::{Clocks, RecordingStart, SweepPlan, Take};
use velour_runtime::instance::PatchSource;
use velour_runtime::instruction_set;

use crate::arrays::{Audio, Frames, Rendered, checked_rate, to_array};
use crate::in_memory::InMemoryPatch;
use crate::native_call::{ExceptionKind, NativeCall};
use crate::patch::Patch;

/// A response: its name, samples and rate, whether it was computed and so has no noise, and
/// its onset in seconds if that is given.
#[derive(FromPyObject)]
pub struct MeasuredResponse<'py>(String, Audio<'py>, u32, bool, Option<f64>);

impl MeasuredResponse<'_> {
    /// What makes the subject, without the GIL.
    pub fn subject(&self) -> PyResult<impl FnOnce() -> Result<Subject> + Send> {
        let &Self(ref name, ref samples, rate_hz, is_computed, onset_s) = self;
        let (name, frames) = (name.clone(), Frames::of(samples)?);
        Ok(move || {
            let response = frames.clip(rate_hz, &name)?;
            Response::check_size(response.format.channels, response.frames() as f64)?;
            let origin =
                if is_computed { origin_of_render(&response) } else { Provenance::Recording };
            let mut subject = Subject { name, response, origin, onset_s: None };
            onset_s.into_iter().try_for_each(|seconds| subject.set_onset(time(seconds)))?;
            Ok(subject)
        })
    }
}

fn time(seconds: f64) -> Time {
    Time { seconds, samples: 0.0 }
}

fn resolution(in_thirds: bool) -> Resolution {
    if in_thirds { Resolution::Third } else { Resolution::Octave }
}

fn with_analysis<T: Send>(
    py: Python<'_>,
    response: &MeasuredResponse<'_>,
    in_thirds: bool,
    (only, include): (Option<Vec<String>>, Vec<String>),
    finish: impl FnOnce(&str, &Analysis, &NativeCall) -> Result<T> + Send,
) -> PyResult<T> {
    let subject = response.subject()?;
    NativeCall::run(py, ExceptionKind::Data, |call| {
        let selection = only.map_or(Ok(Selection::all()), |names| Selection::parse(&names))?;
        let (selection, subject) = (selection.including(&include)?, subject()?);
        finish(
            &subject.name.clone(),
            &Analysis::of(subject, resolution(in_thirds), selection),
            call,
        )
    })
}

/// The figures as JSON, and as text.
#[pyfunction]
pub fn analyze(
    py: Python<'_>,
    response: MeasuredResponse<'_>,
    in_thirds: bool,
    only: Option<Vec<String>>,
    include: Vec<String>,
) -> PyResult<(String, String)> {
    with_analysis(py, &response, in_thirds, (only, include), |name, analysis, call| {
        analysis.send_notes(name, &call.notices);
        Ok((as_json(analysis).to_string(), as_text(name, analysis)))
    })
}

/// Refuses a file that is read-only.
#[pyfunction]
pub fn check_output(py: Python<'_>, path: PathBuf) -> PyResult<()> {
    NativeCall::run(py, ExceptionKind::Data, |_| staged::check(&path))
}

fn format(as_svg: bool) -> PlotFormat {
    if as_svg { PlotFormat::Svg } else { PlotFormat::Png }
}

/// The sheet of one channel.
#[pyfunction]
pub fn analysis_plot<'py>(
    py: Python<'py>,
    response: MeasuredResponse<'py>,
    in_thirds: bool,
    channel: usize,
    as_svg: bool,
) -> PyResult<Bound<'py, PyBytes>> {
    let bytes =
        with_analysis(py, &response, in_thirds, (None, Vec::new()), |name, analysis, _| {
            format(as_svg).encode(&Sheet::Analysis(Trace::new(name, analysis, channel)?))
        })?;
    Ok(PyBytes::new(py, &bytes))
}

fn with_comparison<T: Send>(
    py: Python<'_>,
    (a, b): &(MeasuredResponse<'_>, MeasuredResponse<'_>),
    in_thirds: bool,
    finish: impl FnOnce(&Comparison) -> Result<T> + Send,
) -> PyResult<T> {
    let (a, b) = (a.subject()?, b.subject()?);
    NativeCall::run(py, ExceptionKind::Data, |call| {
        finish(&Comparison::new([a()?, b()?], resolution(in_thirds), &call.notices)?)
    })
}

/// The differences as JSON, and as text.
#[pyfunction]
pub fn compare(
    py: Python<'_>,
    pair: (MeasuredResponse<'_>, MeasuredResponse<'_>),
    in_thirds: bool,
) -> PyResult<(String, String)> {
    with_comparison(py, &pair, in_thirds, |comparison| {
        Ok((comparison.json().to_string(), comparison.text()))
    })
}

/// The sheet of one channel of both.
#[pyfunction]
pub fn comparison_plot<'py>(
    py: Python<'py>,
    pair: (MeasuredResponse<'py>, MeasuredResponse<'py>),
    in_thirds: bool,
    channel: usize,
    as_svg: bool,
) -> PyResult<Bound<'py, PyBytes>> {
    let bytes = with_comparison(py, &pair, in_thirds, |comparison| {
        format(as_svg).encode(&comparison.sheet(channel)?)
    })?;
    Ok(PyBytes::new(py, &bytes))
}

/// The fitted patch, and the table of how near it came. `room` has the lines and the early length of an
/// FDN, and is `None` for a flutter.
#[pyfunction]
pub fn fit(
    py: Python<'_>,
    response: MeasuredResponse<'_>,
    room: Option<(i64, f64)>,
    diffuse: Option<MeasuredResponse<'_>>,
) -> PyResult<(Patch, String)> {
    let (reference, diffuse) =
        (response.subject()?, diffuse.as_ref().map(MeasuredResponse::subject).transpose()?);
    NativeCall::run(py, ExceptionKind::Data, |call| {
        let (Subject { name, response, .. }, diffuse) =
            (reference()?, diffuse.map(|make| make()).transpose()?);
        let loaded = match room {
            None => LoadedModel::Flutter {
                diffuse: diffuse.map(|Subject { name, response, .. }| (name, response)),
            },
            Some((lines, early_s)) => LoadedModel::Room(
                RoomOptions::default().with_lines(lines)?.with_early_length(early_s)?,
            ),
        };
        let context = FitContext {
            notices: call.notices.clone(),
            instructions: instruction_set()?,
            reference: Path::new(&name),
            output: Path::new("fit.vel"),
            progress: &|_| call.unless_stopped(),
            memo: Default::default(),
        };
        let rate_hz = response.format.rate_hz;
        let (fitted, report) = call.aside(|| fit_in_memory(&context, response, loaded))?;
        let patch = InMemoryPatch::open(
            PatchSource::Bundle(context.bundle(&fitted)),
            &[],
            rate_hz,
            &call.notices,
        )?;
        Ok((Patch(patch), report))
    })
}

/// An exponential sweep, and the silence after it.
#[pyfunction]
pub fn sweep(
    py: Python<'_>,
    rate: u32,
    length: f64,
    tail: f64,
    low: f64,
    high: Option<f64>,
    level: f64,
) -> PyResult<Rendered<'_>> {
    let plan = SweepPlan {
        length: time(length),
        tail: time(tail),
        low: Hertz(low),
        high: high.map(Hertz),
        level: Decibels(level),
    };
    to_array(py, NativeCall::run(py, ExceptionKind::Data, |_| plan.clip(checked_rate(rate)?))?)
}

/// The response, the report, the drift as a share, and the range in dB.
type Recovered<'py> = (Rendered<'py>, String, Option<f64>, Option<f64>);

/// The response that a recording of a sweep holds.
#[pyfunction]
pub fn measure<'py>(
    py: Python<'py>,
    recording: MeasuredResponse<'py>,
    sweep: MeasuredResponse<'py>,
    tail: Option<f64>,
    inputs: Vec<usize>,
    reference: Option<usize>,
    same_clock: bool,
) -> PyResult<Recovered<'py>> {
    let (recording, sweep) = (recording.subject()?, sweep.subject()?);
    let (response, report, found) = NativeCall::run(py, ExceptionKind::Data, |call| {
        let clocks = if same_clock { Clocks::One } else { Clocks::Two };
        let take = Take {
            sweep: sweep()?.response,
            recording: recording()?.response,
            start: RecordingStart::ByHand,
            clocks,
        };
        let found = take.measure(&inputs, reference, tail.map(time), &call.notices)?;
        Ok((found.response(tail.map(time), &call.notices)?, found.report(&call.notices), found))
    })?;
    let drift = match found.found.drift {
        Some(Drift::Found { share, .. }) => Some(share),
        _ => None,
    };
    Ok((to_array(py, response)?, report, drift, found.found.assessment.range_db))
}
