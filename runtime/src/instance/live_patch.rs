//! Keeps the latest patch that compiled, through saves and changes of params.

use std::path::{Path, PathBuf};

use velour_core::Fault;
use velour_core::data::fingerprint;
use velour_patchlang::{CompiledPatch, Diagnostic, Setting, did_you_mean};

use super::turn::Turn;
use crate::compiler::CachingCompiler;
use crate::error::{Failure, Result};
use crate::notices::Notices;

pub struct LivePatch {
    compiler: CachingCompiler,
    path: PathBuf,
    patch: CompiledPatch,
    rate_hz: u32,
    notices: Notices,
}

impl LivePatch {
    /// Also gives the patch's warnings.
    pub fn new(
        mut compiler: CachingCompiler,
        path: &Path,
        rate_hz: u32,
        notices: Notices,
    ) -> Result<(Self, Vec<Diagnostic>)> {
        let (patch, warnings) = compiler.compile_runnable(path, rate_hz)?;
        compiler.keep_text();
        Ok((Self { compiler, path: path.to_owned(), patch, rate_hz, notices }, warnings))
    }

    pub fn patch(&self) -> &CompiledPatch {
        &self.patch
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The files that the latest attempt read, or tried to.
    pub fn files(&self) -> &[PathBuf] {
        self.compiler.files_read()
    }

    /// Reads the patch again.
    pub fn reload(&mut self) -> Result<Vec<Diagnostic>> {
        self.open(&self.path.clone(), self.rate_hz)
    }

    /// Goes on with the text at `path`. A param that was set from outside keeps its value, unless
    /// that no longer fits or its default has been edited: the latest wish counts.
    pub fn open(&mut self, path: &Path, rate_hz: u32) -> Result<Vec<Diagnostic>> {
        let before = self.compiler.settings.clone();
        loop {
            let compiled = self.compiler.compile_runnable(path, rate_hz);
            let default = |patch: &CompiledPatch, name: &str| {
                patch
                    .params
                    .iter()
                    .find(|param| param.name == name)
                    .map(|param| fingerprint(&param.default))
            };
            let is_outdated = |setting: &Setting| match &compiled {
                Ok((patch, _)) => {
                    default(patch, &setting.name) != default(&self.patch, &setting.name)
                }
                Err(Failure::Patch(found)) => {
                    found.iter().any(|one| one.location.file() == setting.source_name())
                }
                Err(_) => false,
            };
            if self.compiler.settings.extract_if(.., |setting| is_outdated(setting)).count() > 0 {
                continue;
            }
            let (patch, warnings) =
                compiled.inspect_err(|_| self.compiler.settings.clone_from(&before))?;
            for dropped in before.iter().filter(|setting| !self.compiler.settings.contains(setting))
            {
                self.notices.note(format!(
                    "`{}` was edited, and is no longer set to {}",
                    dropped.name, dropped.value
                ));
            }
            self.compiler.keep_text();
            (self.patch, self.path, self.rate_hz) = (patch, path.to_owned(), rate_hz);
            return Ok(warnings);
        }
    }

    /// Compiles the same text for another rate.
    pub fn set_rate(&mut self, rate_hz: u32) -> Result<()> {
        if rate_hz != self.rate_hz {
            (self.patch, self.rate_hz) = (self.compiler.recompile(&self.path, rate_hz)?.0, rate_hz);
        }
        Ok(())
    }

    /// Compiles the same text with `auto` standing for this.
    pub fn set_round_trip(&mut self, samples: usize) -> Result<()> {
        self.compiler.round_trip_samples = samples;
        self.patch = self.compiler.recompile(&self.path, self.rate_hz)?.0;
        Ok(())
    }

    /// Changes a param in the text that last compiled. After an error nothing has changed.
    pub fn turn(&mut self, name: &str, turn: &Turn) -> Result<()> {
        let Some(param) = self.patch.params.iter().find(|param| param.name == name) else {
            let hint =
                did_you_mean(name, self.patch.params.iter().map(|param| param.name.as_str()));
            return Err(hint
                .into_iter()
                .fold(Fault::new(format!("the patch has no param `{name}`")), Fault::hint)
                .into());
        };
        let (before, mut outcome) = (self.compiler.settings.clone(), Ok(()));
        for value in turn.candidates(param, self.patch.rate_hz)? {
            self.compiler.settings.retain(|setting| setting.name != name);
            self.compiler.settings.push(Setting { name: name.into(), value });
            match self.compiler.recompile(&self.path, self.rate_hz) {
                Ok((patch, _)) => {
                    self.patch = patch;
                    return Ok(());
                }
                Err(error) => outcome = outcome.and(Err(error)),
            }
        }
        self.compiler.settings = before;
        outcome
    }
}
