//! Keeps the latest patch that compiled, through saves and changes of params.

use std::mem::replace;

use velour_core::Fault;
use velour_core::call::Value;
use velour_core::data::fingerprint;
use velour_core::tape::{ParamSet, Replay};
use velour_files::disk::FileStamps;
use velour_files::{Failure, Notices, Result};
use velour_patchlang::{
    Automated, CompiledParam, CompiledPatch, Diagnostic, ParamId, Setting, SettingValue, Source,
};

use super::change::ParamChange;
use super::param_input::ParamInput;
use super::patch_source::PatchSource;
use crate::compiler::{BaseValues, CachingCompiler, runnable};
use crate::io_layout::{HostKind, IoLayout};

#[derive(Clone)]
pub struct LivePatch {
    compiler: CachingCompiler,
    /// `None` for a patch that came compiled.
    entry: Option<PatchSource>,
    /// While it is outdated, only its params have the latest values.
    patch: CompiledPatch,
    is_outdated: bool,
    /// At the latest values, once it has been needed.
    replay: Option<Replay>,
    warnings: Vec<Diagnostic>,
    /// The files on which the next reload depends: what the entry's latest attempt read or tried to.
    dependencies: FileStamps,
    /// The same for the latest attempt, even if that was at another entry and failed.
    attempted: FileStamps,
    /// The rate for a patch that pins none.
    rate_hz: u32,
    /// What a patch must fit, and whether it must have the present one's rate.
    io_layout: Option<IoLayout>,
    is_rate_locked: bool,
}

impl LivePatch {
    pub fn new(mut compiler: CachingCompiler, entry: PatchSource, rate_hz: u32) -> Result<Self> {
        let (patch, warnings) = entry.compile(&mut compiler, rate_hz)?;
        runnable(&patch, &entry.name())?;
        let read = compiler.sources().stamps().clone();
        let live = Self::compiled(patch, compiler);
        let (dependencies, attempted) = (read.clone(), read);
        Ok(Self { entry: Some(entry), warnings, rate_hz, dependencies, attempted, ..live })
    }

    /// A patch that cannot be reloaded. Its params move only if `compiler` has just compiled it.
    pub fn compiled(patch: CompiledPatch, compiler: CachingCompiler) -> Self {
        Self {
            compiler,
            entry: None,
            rate_hz: patch.rate_hz,
            patch,
            is_outdated: false,
            replay: None,
            warnings: Vec::new(),
            dependencies: FileStamps::default(),
            attempted: FileStamps::default(),
            io_layout: None,
            is_rate_locked: false,
        }
    }

    pub fn patch(&self) -> &CompiledPatch {
        &self.patch
    }

    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    pub fn name(&self) -> String {
        self.entry.as_ref().map_or("the patch".into(), PatchSource::name)
    }

    pub fn dependencies(&self) -> &FileStamps {
        &self.dependencies
    }

    pub fn attempted(&self) -> &FileStamps {
        &self.attempted
    }

    /// The text that plays.
    pub fn text(&self) -> &str {
        self.compiler.sources().main().map_or("", Source::text)
    }

    pub fn notices(&self) -> &Notices {
        &self.compiler.notices
    }

    /// A copy whose remarks go to `notices`.
    pub fn with_notices(&self, notices: &Notices) -> Self {
        let mut copy = self.clone();
        copy.compiler.notices = notices.clone();
        copy
    }

    /// Those of its warnings that are not among the `known` ones.
    pub fn report_new_warnings(&self, known: &[Diagnostic]) {
        let new = self
            .warnings
            .iter()
            .filter(|own| known.iter().all(|other| other.message != own.message));
        self.notices().diagnose(&new.cloned().collect::<Vec<_>>());
    }

    /// Goes on as `other`, if that fits the host's channels.
    pub fn take_over(&mut self, other: Self) -> Result<()> {
        self.accept(other.patch.clone(), &other.name())?;
        *self = Self { io_layout: self.io_layout, is_rate_locked: self.is_rate_locked, ..other };
        Ok(())
    }

    /// From now on, refuses a patch that does not fit.
    pub(super) fn set_io_layout(&mut self, io_layout: Option<IoLayout>) {
        (self.io_layout, self.is_rate_locked) = (io_layout, false);
        self.report_channel_losses(None);
    }

    /// Until the next [`Self::set_io_layout`], refuses a patch of another rate than this one's.
    pub fn lock_rate(&mut self) {
        self.is_rate_locked = true;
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
    /// that no longer fits or its default has been edited: the latest change counts.
    pub fn open(&mut self, entry: PatchSource) -> Result<()> {
        let (before, sources) = (self.compiler.settings.clone(), self.compiler.sources().clone());
        let compiled = self
            .compile_dropping_outdated_settings(&entry)
            .or_else(|failure| self.compile_without_automation(&entry, failure));
        let accepted = compiled.and_then(|(patch, warnings)| {
            self.accept(patch, &entry.name()).map(|()| self.warnings = warnings)
        });
        self.attempted.clone_from(self.compiler.sources().stamps());
        if accepted.is_ok() || self.entry.as_ref() == Some(&entry) {
            self.dependencies.clone_from(&self.attempted);
        }
        accepted.inspect_err(|_| {
            self.compiler.settings.clone_from(&before);
            self.compiler.restore(sources);
        })?;
        for dropped in before.iter().filter(|setting| !self.compiler.settings.contains(setting)) {
            self.notices().note(format!(
                "`{}` was edited, and is no longer set to {}",
                dropped.name, dropped.value
            ));
        }
        self.entry = Some(entry);
        Ok(())
    }

    /// The same, with other settings and for another rate. After an error those are as they were.
    pub fn open_with(
        &mut self,
        entry: PatchSource,
        settings: Vec<Setting>,
        rate_hz: u32,
    ) -> Result<()> {
        let before =
            (replace(&mut self.compiler.settings, settings), replace(&mut self.rate_hz, rate_hz));
        self.open(entry).inspect_err(|_| (self.compiler.settings, self.rate_hz) = before)
    }

    /// Gives the params `settings`, and all others their defaults. After an error nothing has changed.
    pub fn replace_settings(&mut self, settings: Vec<Setting>) -> Result<()> {
        let CachingCompiler { settings: own, base_values, .. } = &mut self.compiler;
        let before = (replace(own, settings), replace(base_values, BaseValues::Defaults));
        self.recompile(self.rate_to_compile_for())
            .inspect_err(|_| (self.compiler.settings, self.compiler.base_values) = before)
    }

    /// The rate for a patch that pins none.
    pub fn preferred_rate_hz(&self) -> u32 {
        self.rate_hz
    }

    /// Goes on with a patch that has been compiled elsewhere.
    pub fn accept(&mut self, patch: CompiledPatch, name: &str) -> Result<()> {
        runnable(&patch, name)?;
        if self.is_rate_locked && patch.rate_hz != self.patch.rate_hz {
            let (own_hz, locked_hz) = (patch.rate_hz, self.patch.rate_hz);
            return Err(Fault::new(format!(
                "{name} runs at {own_hz} Hz, but the processor at {locked_hz} Hz"
            ))
            .hint("a reload cannot change the rate: drop the processor first")
            .into());
        }
        self.io_layout.map_or(Ok(()), |has| has.check(&patch.program))?;
        let before = replace(&mut self.patch, patch);
        (self.is_outdated, self.replay) = (false, None);
        self.report_channel_losses(Some(&before));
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
    pub fn set_param(&mut self, name: &str, input: &ParamInput) -> Result<()> {
        let mut outcome = Ok(());
        for value in input.candidates(self.patch.param(name)?, self.patch.rate_hz)? {
            match self.apply_together(&[ParamChange::Set(name.into(), ParamInput::Value(value))]) {
                Ok(()) => return Ok(()),
                Err(failure) if self.is_over_budget() => return Err(failure),
                Err(failure) => outcome = outcome.and(Err(failure)),
            }
        }
        outcome
    }

    /// The same, for any changes.
    pub fn apply(&mut self, changes: &[ParamChange]) -> Result<()> {
        if let [ParamChange::Set(name, input)] = changes {
            self.set_param(name, input)
        } else {
            self.apply_together(changes)
        }
    }

    /// Applies `changes` with no compilation, if the tape can compute them and `accept` takes what
    /// it has computed for the params that it is given. Otherwise nothing changes.
    pub(crate) fn apply_by_replay<T>(
        &mut self,
        changes: &[ParamChange],
        accept: impl FnOnce(&Replay, ParamSet) -> Option<T>,
    ) -> Option<T> {
        changes
            .iter()
            .all(|change| self.patch.replayable(&change.param_id()).is_some())
            .then_some(())?;
        let mut replay = self.take_replay();
        let assign = |change| self.assign(change, &mut replay);
        let values: Vec<_> = changes.iter().map(assign).collect::<Option<_>>()?;
        let accepted = replay.run().and_then(|params| accept(&replay, params))?;
        for (change, (param, value)) in changes.iter().zip(values) {
            self.record_change(change).ok()?;
            param.into_iter().for_each(|param| self.patch.params[param].value = value.clone());
        }
        (self.is_outdated, self.replay) = (true, Some(replay));
        Some(accepted)
    }

    /// One with the latest values for its inputs.
    pub(crate) fn take_replay(&mut self) -> Replay {
        self.replay.take().unwrap_or_else(|| {
            let mut replay = Replay::new(self.patch.program.tape().clone());
            for (param_id, input) in self.patch.inputs.iter().filter(|_| self.is_outdated) {
                let value = match param_id {
                    _ if self.patch.replayable(param_id).is_none() => None,
                    ParamId::Param(name) => self.patch.param(name).ok().map(|param| &param.value),
                    ParamId::Beat => self.moved_beat(),
                };
                value.map(|value| input.assign(value, &mut replay));
            }
            replay
        })
    }

    /// The beat, once a tempo has been applied.
    pub fn moved_beat(&self) -> Option<&Value> {
        self.compiler.moved.iter().find(|moved| moved.0 == ParamId::Beat).map(|moved| &moved.1)
    }

    /// Whether the latest values have only been replayed.
    pub fn is_outdated(&self) -> bool {
        self.is_outdated
    }

    /// Compiles the values that have only been replayed.
    pub(crate) fn refresh(&mut self) -> Result<()> {
        if self.is_outdated { self.recompile(self.rate_to_compile_for()) } else { Ok(()) }
    }

    /// The patch with a program for the latest values, or if that does not compile, for the last
    /// that did.
    pub fn into_refreshed(mut self) -> CompiledPatch {
        self.compiler.notices = Notices::ignored();
        _ = self.refresh();
        self.patch
    }

    /// Works out envelopes that are given as text.
    pub(crate) fn evaluate_envelopes(&mut self, envelopes: Vec<Setting>) -> Result<Vec<Automated>> {
        self.compiler.envelopes = envelopes;
        let compiled = self.compiler.recompile(self.rate_to_compile_for());
        self.compiler.envelopes.clear();
        Ok(compiled?.0.automation)
    }

    /// The steps of design that the latest change did not share with the compilation before.
    pub fn new_steps(&self) -> f64 {
        if self.is_outdated { 0.0 } else { self.compiler.memo.designs.new_steps() }
    }

    /// Whether the latest compilation was given up as slow.
    pub(crate) fn is_over_budget(&self) -> bool {
        self.compiler.memo.designs.is_over_budget()
    }

    pub fn compiler(&self) -> &CachingCompiler {
        &self.compiler
    }

    pub fn compiler_mut(&mut self) -> &mut CachingCompiler {
        &mut self.compiler
    }

    /// In one compilation, so a number that has to be whole is not rounded.
    fn apply_together(&mut self, changes: &[ParamChange]) -> Result<()> {
        let before = (self.compiler.settings.clone(), self.compiler.moved.clone());
        let noted = changes.iter().try_for_each(|change| self.record_change(change));
        let outcome = noted.and_then(|()| self.recompile(self.rate_to_compile_for()));
        outcome.inspect_err(|_| (self.compiler.settings, self.compiler.moved) = before)
    }

    /// Gives `replay` the value of `change`, unless the tape has no input for it or a compilation would
    /// refuse it. Returns that value, and the number of its param.
    fn assign(&self, change: &ParamChange, replay: &mut Replay) -> Option<(Option<usize>, Value)> {
        let (param_id, CompiledPatch { params, rate_hz, .. }) = (change.param_id(), &self.patch);
        let is_meant = |param: &CompiledParam| matches!(&param_id, ParamId::Param(name) if *name == param.name);
        let (input, index) = (self.patch.replayable(&param_id)?, params.iter().position(is_meant));
        let param = index.map(|index| &params[index]);
        let value = match change {
            ParamChange::Override(_, value) => value.clone(),
            ParamChange::Set(_, input) => {
                match input.candidates(param?, *rate_hz).ok()?.into_iter().next()? {
                    SettingValue::Typed(value) => value,
                    SettingValue::Text(_) => return None,
                }
            }
        };
        let is_allowed = param.is_none_or(|param| param.check(&value, *rate_hz).is_ok());
        (is_allowed && input.assign(&value, replay)).then_some((index, value))
    }

    fn record_change(&mut self, change: &ParamChange) -> Result<()> {
        match change {
            ParamChange::Set(name, input) => {
                let values = input.candidates(self.patch.param(name)?, self.patch.rate_hz)?;
                self.compiler.moved.retain(|(param_id, _)| *param_id != change.param_id());
                self.compiler.settings.retain(|setting| setting.name != *name);
                self.compiler
                    .settings
                    .extend(values.into_iter().next().map(|value| Setting::of(name, value)));
            }
            ParamChange::Override(param_id, value) => {
                self.compiler.put(param_id.clone(), value.clone())
            }
        }
        Ok(())
    }

    fn rate_to_compile_for(&self) -> u32 {
        if self.is_rate_locked { self.patch.rate_hz } else { self.rate_hz }
    }

    /// Drops the settings that the text at `entry` has outdated.
    fn compile_dropping_outdated_settings(
        &mut self,
        entry: &PatchSource,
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

    /// The value of an envelope may be all that is wrong with an edit, and must not hold that up.
    fn compile_without_automation(
        &mut self,
        entry: &PatchSource,
        failure: Failure,
    ) -> Result<(CompiledPatch, Vec<Diagnostic>)> {
        let moved = self.compiler.moved.clone();
        self.compiler.moved.retain(|(param_id, _)| *param_id == ParamId::Beat);
        if self.compiler.moved.len() == moved.len() {
            return Err(failure);
        }
        let compiled = self
            .compile_dropping_outdated_settings(entry)
            .inspect_err(|_| self.compiler.moved = moved)?;
        self.notices().warn(format!(
            "the automated params go back to their own values, which fit the edit: {failure}"
        ));
        Ok(compiled)
    }

    fn recompile(&mut self, rate_hz: u32) -> Result<()> {
        // The files that were known may be outdated, after a save or a value that failed.
        let known = self.compiler.sources().stamps().paths().len();
        let (patch, warnings) = self.compiler.recompile(rate_hz)?;
        self.accept(patch, &self.name())?;
        self.warnings = warnings;
        self.dependencies.merge(self.compiler.sources().stamps(), known);
        Ok(())
    }

    /// Says what is new in how the patch's channels meet the host's.
    fn report_channel_losses(&self, before: Option<&CompiledPatch>) {
        let remarks = |patch: &CompiledPatch| {
            // A plug-in shows what holds now, and needs no notice of a change.
            let layout = self.io_layout.filter(|has| has.host != HostKind::Track);
            layout.map(|has| has.notices(&patch.program)).unwrap_or_default()
        };
        let known: Vec<String> =
            before.into_iter().flat_map(remarks).map(|one| one.to_string()).collect();
        let new = remarks(&self.patch).into_iter().filter(|one| !known.contains(&one.to_string()));
        new.for_each(|remark| self.notices().send(remark));
    }
}
