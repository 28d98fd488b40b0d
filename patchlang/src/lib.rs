//! The patch language: from text to a typed graph, with diagnostics that point into the text.
//!
//! This crate is handed a registry and a [`Loader`], and names no node.

mod diagnostic;
mod eval;
mod memo;
mod modules;
mod outline;
mod render;
mod source;
mod suggest;
mod syntax;
pub mod testing;

use std::path::Path;
use std::sync::Arc;

pub use diagnostic::{Diagnostic, Location};
pub use eval::CONSTANTS;
pub use memo::Memo;
pub use outline::{BlockOutline, TestOutline, outline, outline_tests};
pub use render::Style;
pub use source::{MAX_SOURCE_BYTES, Source, printable};
pub use suggest::did_you_mean;
pub use syntax::parse_quantity;
pub use velour_core::compile::Severity;
use velour_core::definition::Registry;
use velour_core::value::{FileBytes, Quantity, Response, Value};
use velour_core::{Fault, Program};

/// The files that a patch can reach.
pub trait Loader {
    /// The patch file at `path`.
    fn source(&mut self, path: &Path) -> Result<Source, Fault>;

    /// The audio file at `path`.
    fn audio(&mut self, path: &Path) -> Result<Arc<Response>, Fault>;

    /// Any other file.
    fn bytes(&mut self, path: &Path) -> Result<FileBytes, Fault>;
    /// The standard library, as pairs of a module's name and its text.
    fn standard_library(&self) -> &'static [(&'static str, &'static str)];
}

/// A value for a `param`, as text from outside the patch.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Setting {
    pub name: String,
    pub value: String,
}

impl Setting {
    /// What diagnostics give as the file of its mistakes.
    pub fn source_name(&self) -> String {
        format!("--set {}", self.name)
    }
}

/// What a patch is compiled for.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub registry: &'a Registry,
    /// The rate, unless the patch pins its own.
    pub rate_hz: u32,
    /// Where a name is given twice, the last one counts.
    pub settings: &'a [Setting],
    /// The test, counted from 0, whose params and rate apply.
    pub test: Option<usize>,
    /// What `auto` stands for.
    pub round_trip_samples: usize,
}

/// A `param` and the value that it has.
#[derive(Clone, Debug)]
pub struct Param {
    pub name: String,
    pub value: Value,
    /// What the patch itself gives it, if that can be worked out.
    pub default: Option<Value>,
    /// Both ends are included.
    pub range: Option<(Quantity, Quantity)>,
}

/// A patch that compiled.
#[derive(Clone, Debug)]
pub struct Patch {
    pub program: Program,
    pub rate_hz: u32,
    pub is_rate_pinned: bool,
    /// Whether it uses `auto`, and so depends on the device's round trip.
    pub needs_round_trip: bool,
    /// In the order that they are declared.
    pub params: Vec<Param>,
    pub test_count: usize,
    /// The test that it was compiled for.
    pub test: Option<testing::Test>,
}

impl Patch {
    /// The latency of the first output, in samples at the patch's rate.
    pub fn latency_frames(&self) -> f64 {
        self.program.first_output_latency_frames()
    }
}

/// The result of compiling: a patch unless a diagnostic is an error.
#[derive(Debug)]
pub struct Compiled {
    pub patch: Option<Patch>,
    /// Errors first, then in the order of the text.
    pub diagnostics: Vec<Diagnostic>,
}

/// Parses, evaluates and compiles `source`.
pub fn compile(
    source: Source,
    target: Target<'_>,
    loader: &mut dyn Loader,
    memo: &mut Memo,
) -> Compiled {
    let mut reporter = diagnostic::Reporter::default();
    let patch = modules::load(source, loader, &mut reporter)
        .and_then(|modules| eval::evaluate(&modules, target, loader, memo, &mut reporter));
    Compiled { patch: patch.filter(|_| !reporter.has_errors()), diagnostics: reporter.finish() }
}
