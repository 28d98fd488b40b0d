//! The types that Rust programs use.

use std::fmt;
use std::path::Path;

use velour_core::call::Definition;
use velour_core::contract::InstructionSet;
use velour_core::{Fault, Program, limits};
use velour_patchlang::{Diagnostic, Setting, Source, Style};
use velour_runtime::Notices;
use velour_runtime::compiler::DEFAULT_RATE_HZ;

use crate::builder::Builder;
use crate::library;

/// Compiles patches, with all built-in nodes and the standard library.
pub struct Compiler {
    inner: velour_runtime::CachingCompiler,
    rate_hz: u32,
}

impl Default for Compiler {
    fn default() -> Self {
        let inner = velour_runtime::CachingCompiler::new(
            velour_nodes::registry(),
            library::STANDARD,
            Notices::ignored(),
        );
        Self { inner, rate_hz: DEFAULT_RATE_HZ }
    }
}

impl Compiler {
    /// A compiler for 48 kHz.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the rate for patches that do not pin their own.
    pub fn rate_hz(&mut self, rate_hz: u32) -> &mut Self {
        self.rate_hz = rate_hz;
        self
    }

    /// Gives a `param` a value, written as in `--set name=value`.
    pub fn set(&mut self, name: &str, value: &str) -> &mut Self {
        self.inner.settings.retain(|setting| setting.name != name);
        self.inner.settings.push(Setting { name: name.into(), value: value.into() });
        self
    }

    /// Lets patches call a node or function of your own, in place of any other of that name.
    pub fn register(&mut self, definition: &'static Definition) -> &mut Self {
        self.inner.registry.register(definition);
        self
    }

    /// Starts a patch that has no text.
    pub fn builder(&self) -> Result<Builder, Error> {
        Ok(Builder::new(self.inner.registry.clone(), self.checked_rate()?))
    }

    /// Compiles a patch whose paths are relative to the working folder.
    pub fn compile_str(&mut self, text: &str) -> Result<Patch, Error> {
        let rate_hz = self.checked_rate()?;
        Patch::new(self.inner.compile(Source::new(Path::new("patch"), text), rate_hz))
    }

    /// Compiles a patch file.
    pub fn compile_file(&mut self, path: impl AsRef<Path>) -> Result<Patch, Error> {
        let rate_hz = self.checked_rate()?;
        Patch::new(self.inner.compile_file(path.as_ref(), rate_hz))
    }

    fn checked_rate(&self) -> Result<u32, Error> {
        let fault = || {
            Error(Fault::new(format!("the rate must be within {:?} Hz", limits::RATE_HZ)).into())
        };
        Some(self.rate_hz).filter(|rate_hz| limits::RATE_HZ.contains(rate_hz)).ok_or_else(fault)
    }
}

/// A compiled patch.
#[derive(Clone, Debug)]
pub struct Patch {
    pub(crate) program: Program,
    pub(crate) warnings: Vec<String>,
}

impl Patch {
    fn new(
        compiled: velour_runtime::Result<(velour_patchlang::CompiledPatch, Vec<Diagnostic>)>,
    ) -> Result<Self, Error> {
        let (patch, warnings) = compiled.map_err(Error)?;
        Ok(Self {
            program: patch.program,
            warnings: warnings.iter().map(Diagnostic::to_string).collect(),
        })
    }

    /// The rate that it runs at.
    pub fn rate_hz(&self) -> u32 {
        self.program.circuit().rate.hertz() as u32
    }

    /// The channels of all inputs together.
    pub fn input_channels(&self) -> usize {
        self.program.circuit().input_channels
    }

    /// The channels of all outputs together.
    pub fn output_channels(&self) -> usize {
        self.program.circuit().output_channels
    }

    /// The latency of the first output.
    pub fn latency_samples(&self) -> f64 {
        self.program.first_output_latency_frames()
    }

    /// What is allowed but is probably a mistake, a line each.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A silent engine that runs the patch. This allocates, so call it off the audio thread.
    pub fn engine(&self) -> Engine {
        Engine(velour_core::Engine::new(self.program.circuit(), InstructionSet::best()))
    }
}

/// A running patch. No method allocates, frees, locks or does I/O.
pub struct Engine(velour_core::Engine);

impl Engine {
    /// Processes any number of interleaved frames; the samples do not depend on how many.
    pub fn process(&mut self, input: &[f32], output: &mut [f32]) -> Result<(), ProcessError> {
        let frames = output.len().checked_div(self.0.output_channels()).unwrap_or(0);
        if output.len() != frames * self.0.output_channels()
            || input.len() != frames * self.0.input_channels()
        {
            return Err(ProcessError::BufferSizes);
        }
        self.0.process(input, output).map_err(|_| ProcessError::BlewUp)
    }

    /// Forgets all sound.
    pub fn reset(&mut self) {
        self.0.reset();
    }
}

/// Why [`Engine::process`] failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProcessError {
    /// The input and the output do not hold the same whole number of frames.
    BufferSizes,
    /// A signal grew without bound. The rest of the output is silence; call [`Engine::reset`].
    BlewUp,
}

impl fmt::Display for ProcessError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::BufferSizes => {
                "the input and the output must hold the same whole number of frames"
            }
            Self::BlewUp => "a signal grew without bound",
        })
    }
}

impl std::error::Error for ProcessError {}

/// Why a patch did not compile. It displays each mistake with its line.
pub struct Error(velour_runtime::Failure);

impl Error {
    pub(crate) fn of(fault: Fault) -> Self {
        Self(fault.into())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            velour_runtime::Failure::Patch(diagnostics) => diagnostics
                .iter()
                .try_for_each(|diagnostic| formatter.write_str(&diagnostic.render(Style::Plain))),
            other => other.fmt(formatter),
        }
    }
}

/// The same as `Display`, since this is what `unwrap` and `main` show.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {}
