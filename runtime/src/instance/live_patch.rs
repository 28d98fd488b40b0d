//! Keeps the latest patch that compiled, through saves and changes of params.

use std::path::{Path, PathBuf};

use velour_core::Fault;
use velour_core::data::fingerprint;
use velour_patchlang::{CompiledPatch, Diagnostic, Setting, Source, did_you_mean};

use super::turn::Turn;
use crate::compiler::{CachingCompiler, runnable};
use crate::error::{Failure, Result};
use crate::files::Stamp;
use crate::notices::Notices;
use crate::routing::Surroundings;

/// Where a patch's own text is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Entry {
    /// A patch file or a bundle.
    File(PathBuf),
    Text(Source),
}

impl Entry {
    /// Text whose paths are relative to the working folder.
    pub fn text(text: &str) -> Self {
        Self::Text(Source::new(Path::new("patch"), text))
    }

    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::Text(source) => source.name().into(),
        }
    }

    pub(crate) fn compile(
        &self,
        compiler: &mut CachingCompiler,
        rate_hz: u32,
    ) -> Result<(CompiledPatch, Vec<Diagnostic>)> {
        match self {
            Self::File(path) => compiler.compile_file(path, rate_hz),
            Self::Text(source) => compiler.compile(source.clone(), rate_hz),
        }
    }
}

pub struct LivePatch {
    compiler: CachingCompiler,
    /// `None` for a patch that came compiled.
    entry: Option<Entry>,
    patch: CompiledPatch,
    warnings: Vec<Diagnostic>,
    /// What the entry's latest attempt read or tried to, and the state that each was in.
    files: Vec<PathBuf>,
    stamps: Vec<Option<Stamp>>,
    /// The rate for a patch that pins none.
    rate_hz: u32,
    /// What a patch must fit, and whether it must have the present one's rate.
    surroundings: Option<Surroundings>,
    is_rate_held: bool,
}

impl LivePatch {
    pub fn new(mut compiler: CachingCompiler, entry: Entry, rate_hz: u32) -> Result<Self> {
        let (patch, warnings) = entry.compile(&mut compiler, rate_hz)?;
        runnable(&patch, &entry.name())?;
        compiler.keep_text();
        let mut live =
            Self { entry: Some(entry), warnings, rate_hz, ..Self::compiled(patch, compiler) };
        live.adopt_files();
        Ok(live)
    }

    /// A patch with no text, which can only be replaced.
    pub(crate) fn compiled(patch: CompiledPatch, compiler: CachingCompiler) -> Self {
        Self {
            compiler,
            entry: None,
            rate_hz: patch.rate_hz,
            patch,
            warnings: Vec::new(),
            files: Vec::new(),
            stamps: Vec::new(),
            surroundings: None,
            is_rate_held: false,
        }
    }

    pub fn patch(&self) -> &CompiledPatch {
        &self.patch
    }

    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    pub fn name(&self) -> String {
        self.entry.as_ref().map_or("the patch".into(), Entry::name)
    }

    /// The files on which the next reload depends. They need not exist.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The files of the latest attempt, even if that was at another entry and failed.
    pub(crate) fn files_tried(&self) -> impl Iterator<Item = &PathBuf> {
        self.compiler.files_read()
    }

    pub(crate) fn notices(&self) -> &Notices {
        self.compiler.notices()
    }

    pub(super) fn has_changed_on_disk(&self) -> bool {
        self.files.iter().zip(&self.stamps).any(|(path, stamp)| Stamp::of(path) != *stamp)
    }

    /// From now on, refuses a patch that does not fit.
    pub(super) fn confine(&mut self, surroundings: Option<Surroundings>) {
        (self.surroundings, self.is_rate_held) = (surroundings, false);
        self.remark_on_fit(None);
    }

    /// Until the next [`Self::confine`], refuses a patch of another rate than this one's.
    pub(super) fn hold_rate(&mut self) {
        self.is_rate_held = true;
    }

    /// Makes this patch's rate that of later ones that pin none.
    pub(crate) fn prefer_own_rate(&mut self) {
        self.rate_hz = self.patch.rate_hz;
    }

    /// Reads the patch again.
    pub fn reload(&mut self) -> Result<()> {
        self.entry.clone().map_or(Ok(()), |entry| self.open(entry))
    }

    /// Goes on with the text at `entry`. A param that was set from outside keeps its value, unless
    /// that no longer fits or its default has been edited: the latest wish counts.
    pub fn open(&mut self, entry: Entry) -> Result<()> {
        let before = self.compiler.settings.clone();
        let compiled = self.compile_with_what_fits(&entry);
        let accepted = compiled.and_then(|(patch, warnings)| {
            self.accept(patch, &entry.name()).map(|()| self.warnings = warnings)
        });
        if accepted.is_ok() || self.entry.as_ref() == Some(&entry) {
            self.adopt_files();
        }
        accepted.inspect_err(|_| self.compiler.settings.clone_from(&before))?;
        for dropped in before.iter().filter(|setting| !self.compiler.settings.contains(setting)) {
            self.notices().note(format!(
                "`{}` was edited, and is no longer set to {}",
                dropped.name, dropped.value
            ));
        }
        self.compiler.keep_text();
        self.entry = Some(entry);
        Ok(())
    }

    /// Goes on with a patch that has been compiled elsewhere.
    pub(crate) fn accept(&mut self, patch: CompiledPatch, name: &str) -> Result<()> {
        runnable(&patch, name)?;
        if self.is_rate_held && patch.rate_hz != self.patch.rate_hz {
            let (own_hz, held_hz) = (patch.rate_hz, self.patch.rate_hz);
            return Err(Fault::new(format!(
                "{name} runs at {own_hz} Hz, but the processor at {held_hz} Hz"
            ))
            .hint("a reload cannot change the rate: drop the processor first")
            .into());
        }
        self.surroundings.map(|has| has.routing(patch.program.circuit())).transpose()?;
        let before = std::mem::replace(&mut self.patch, patch);
        self.remark_on_fit(Some(&before));
        Ok(())
    }

    /// Compiles the same text for another rate.
    pub fn set_rate(&mut self, rate_hz: u32) -> Result<()> {
        if rate_hz != self.rate_hz {
            self.recompile(rate_hz)?;
            self.rate_hz = rate_hz;
        }
        Ok(())
    }

    /// Compiles the same text with `auto` standing for this.
    pub fn set_round_trip(&mut self, samples: usize) -> Result<()> {
        self.compiler.round_trip_samples = samples;
        self.recompile(self.rate_to_compile_for())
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
            self.compiler.settings.push(Setting::new(name, &value));
            match self.recompile(self.rate_to_compile_for()) {
                Ok(()) => return Ok(()),
                Err(failure) => outcome = outcome.and(Err(failure)),
            }
        }
        self.compiler.settings = before;
        outcome
    }

    fn rate_to_compile_for(&self) -> u32 {
        if self.is_rate_held { self.patch.rate_hz } else { self.rate_hz }
    }

    /// Drops the settings that the text at `entry` has outdated.
    fn compile_with_what_fits(
        &mut self,
        entry: &Entry,
    ) -> Result<(CompiledPatch, Vec<Diagnostic>)> {
        let default = |patch: &CompiledPatch, name: &str| {
            let param = patch.params.iter().find(|param| param.name == name);
            param.map(|param| fingerprint(&param.default))
        };
        let rate_hz = self.rate_to_compile_for();
        loop {
            let compiled = entry.compile(&mut self.compiler, rate_hz);
            let is_outdated = |setting: &mut Setting| match &compiled {
                Ok((patch, _)) => {
                    default(patch, &setting.name) != default(&self.patch, &setting.name)
                }
                Err(Failure::Patch(found)) => {
                    found.iter().any(|one| one.location.file() == setting.source_name())
                }
                Err(_) => false,
            };
            if self.compiler.settings.extract_if(.., is_outdated).count() == 0 {
                return compiled;
            }
        }
    }

    fn recompile(&mut self, rate_hz: u32) -> Result<()> {
        let known = self.compiler.files_read().count();
        let (patch, warnings) = self.compiler.recompile(rate_hz)?;
        self.accept(patch, &self.name())?;
        self.warnings = warnings;
        for (path, stamp) in self.compiler.stamps().iter().skip(known) {
            if !self.files.contains(path) {
                self.files.push(path.clone());
                self.stamps.push(*stamp);
            }
        }
        Ok(())
    }

    fn adopt_files(&mut self) {
        (self.files, self.stamps) = self.compiler.stamps().iter().cloned().unzip();
    }

    /// Says what is new in how the patch's channels meet the host's.
    fn remark_on_fit(&self, before: Option<&CompiledPatch>) {
        let remarks = |patch: &CompiledPatch| {
            self.surroundings.map(|has| has.remarks(patch.program.circuit())).unwrap_or_default()
        };
        let known: Vec<String> =
            before.into_iter().flat_map(remarks).map(|one| one.to_string()).collect();
        let new = remarks(&self.patch).into_iter().filter(|one| !known.contains(&one.to_string()));
        new.for_each(|remark| self.notices().send(remark));
    }
}
