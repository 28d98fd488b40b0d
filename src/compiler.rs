//! Where a Rust program starts.

use std::path::Path;

use velour_core::call::Definition;
use velour_core::{Fault, limits};
use velour_patchlang::Setting;
use velour_runtime::compiler::{CachingCompiler, DEFAULT_RATE_HZ};
use velour_runtime::instance::PatchSource;

use crate::builder::Builder;
use crate::controller::Controller;
use crate::error::Error;
use crate::patch::Patch;
use crate::warnings::Warnings;

/// Compiles patches, with all built-in nodes and the standard library.
pub struct Compiler {
    inner: CachingCompiler,
    rate_hz: u32,
    of_files: Warnings,
}

impl Default for Compiler {
    fn default() -> Self {
        let of_files = Warnings::default();
        Self { inner: CachingCompiler::new(of_files.notices()), rate_hz: DEFAULT_RATE_HZ, of_files }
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
        self.inner.settings.push(Setting::new(name, value));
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
        self.compile(&PatchSource::text(text))
    }

    /// Compiles a patch file or a bundle.
    pub fn compile_file(&mut self, path: impl AsRef<Path>) -> Result<Patch, Error> {
        self.compile(&PatchSource::File(path.as_ref().into()))
    }

    /// Compiles a patch file or a bundle that can change while it runs.
    pub fn load_file(&self, path: impl AsRef<Path>) -> Result<Controller, Error> {
        Controller::load(&self.inner, PatchSource::File(path.as_ref().into()), self.checked_rate()?)
    }

    /// The same, for text whose paths are relative to the working folder.
    pub fn load_str(&self, text: &str) -> Result<Controller, Error> {
        Controller::load(&self.inner, PatchSource::text(text), self.checked_rate()?)
    }

    fn compile(&mut self, source: &PatchSource) -> Result<Patch, Error> {
        let rate_hz = self.checked_rate()?;
        let (compiled, of_files) = (source.compile(&mut self.inner, rate_hz), self.of_files.take());
        let (patch, warnings) = compiled?;
        Patch::new(
            patch.program,
            warnings.iter().map(ToString::to_string).chain(of_files).collect(),
        )
    }

    fn checked_rate(&self) -> Result<u32, Error> {
        let fault = || {
            Error(Fault::new(format!("the rate must be within {:?} Hz", limits::RATE_HZ)).into())
        };
        Some(self.rate_hz).filter(|rate_hz| limits::RATE_HZ.contains(rate_hz)).ok_or_else(fault)
    }
}
