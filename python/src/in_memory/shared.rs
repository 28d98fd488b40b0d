//! What patches that differ only in their values share: the text, the files and the designs.

use std::path::{Path, PathBuf, absolute};
use std::sync::{Arc, Mutex, PoisonError};

use velour_core::Fault;
use velour_core::fault::FaultCode;
use velour_files::packing::BundleSnapshot;
use velour_files::{Failure, Notices, Result};
use velour_patchlang::{Declarations, Diagnostic, Memo, Setting, Severity};
use velour_runtime::compiler::{BaseValues, CachingCompiler};
use velour_runtime::instance::{LivePatch, ParamChange, ParamInput, PatchSource};
use velour_runtime::presets;

/// A design of more steps than this, which take some milliseconds, waits for the sample rate.
pub(super) const MAX_EAGER_STEPS: f64 = 6e6;

enum CompileState {
    Compiled(Arc<LivePatch>),
    /// The compiler has read the entry, which needs no file on disk.
    Deferred(Box<CachingCompiler>, PatchSource),
}

pub(super) struct SharedPatch {
    state: CompileState,
    pub declared: Declarations,
    /// The rate that it was opened at.
    pub rate_hz: u32,
    pub name: String,
    /// The files on disk that it was made from.
    pub originals: Vec<PathBuf>,
    /// That of the latest compilation, so that values which leave a slow design alone share it.
    memo: Mutex<Memo>,
}

impl SharedPatch {
    /// `before` is what it was compiled from, if it only has other values.
    pub fn compiled(mut live: LivePatch, before: Option<&Self>) -> Result<Self> {
        let name = before.map_or_else(|| live.name(), |before| before.name.clone());
        let mut originals = before.map(|before| before.originals.clone()).unwrap_or_default();
        let known = before.map(|before| before.compiler().sources().stamps().paths());
        if known.is_none_or(|known| known != live.dependencies().paths()) {
            originals.extend(absolute_paths(live.dependencies().paths()));
            live = into_memory(live);
        }
        let rate_hz = live.preferred_rate_hz();
        let declared = declarations(live.compiler(), &[], rate_hz).ok_or_else(unknown_params)?;
        let state = CompileState::Compiled(live.into());
        Ok(Self { state, declared, rate_hz, name, originals, memo: Mutex::default() })
    }

    /// `None` unless only a slow design keeps the patch from compiling at once, and all the files
    /// that it may come to read can be copied now.
    pub fn deferred(
        mut compiler: CachingCompiler,
        entry: &PatchSource,
        rate_hz: u32,
    ) -> Option<Self> {
        compiler.step_budget = Some(MAX_EAGER_STEPS);
        let Err(Failure::Patch(found)) = entry.compile(&mut compiler, rate_hz) else { return None };
        if has_mistake(&found) {
            return None;
        }
        let declared = compiler.declarations(rate_hz).filter(|own| !own.outputs.is_empty())?;
        let snapshot = compiler
            .snapshot()
            .ok()
            .filter(|own| own.is_complete(compiler.sources(), &compiler.all_settings()))?;
        let (name, originals) = (entry.name(), absolute_paths(&snapshot.originals).collect());
        let entry = if compiler.sources().is_bundled() || reads_other_files(&snapshot, &name) {
            let bundle = snapshot.bundle(text_settings(&compiler), &declared.params);
            compiler = for_bundle_of_files(&compiler);
            // This only mounts the bundle, since it gives up at the first design.
            compiler.step_budget = Some(0.0);
            _ = compiler.compile_bundle(bundle.clone(), rate_hz);
            PatchSource::Bundle(bundle)
        } else {
            PatchSource::Text(compiler.sources().main().ok()?.clone())
        };
        compiler.step_budget = None;
        let state = CompileState::Deferred(compiler.into(), entry);
        Some(Self { state, declared, rate_hz, name, originals, memo: Mutex::default() })
    }

    /// Whether a slow design waits for the sample rate, and all that does not need it compiles with
    /// `settings` too.
    pub fn can_defer(&self, settings: &[Setting]) -> bool {
        let CompileState::Deferred(compiler, _) = &self.state else { return false };
        let mut compiler = CachingCompiler::clone(compiler);
        (compiler.notices, compiler.step_budget) = (Notices::ignored(), Some(0.0));
        merge(&mut compiler.settings, settings.iter().cloned());
        compiler.declarations(self.rate_hz).is_some()
            && matches!(compiler.recompile(self.rate_hz), Err(Failure::Patch(found)) if !has_mistake(&found))
    }

    /// The same text and files with the values of a preset. A slow design still waits.
    pub fn with_preset(&self, name: &str, notices: &Notices) -> Result<Self> {
        let settings = presets::settings(self.compiler(), name, self.rate_hz)?;
        match &self.state {
            CompileState::Compiled(live) => {
                let mut live = live.with_notices(notices);
                live.replace_settings(settings)?;
                live.report_new_warnings(self.warnings());
                Self::compiled(live, Some(self))
            }
            CompileState::Deferred(compiler, entry) => {
                let mut compiler = compiler.clone();
                (compiler.settings, compiler.base_values) = (settings, BaseValues::Defaults);
                Ok(Self {
                    declared: declarations(&compiler, &[], self.rate_hz)
                        .ok_or_else(unknown_params)?,
                    state: CompileState::Deferred(compiler, entry.clone()),
                    rate_hz: self.rate_hz,
                    name: self.name.clone(),
                    originals: self.originals.clone(),
                    memo: Mutex::default(),
                })
            }
        }
    }

    /// As it was compiled, unless that was put off.
    pub fn live(&self) -> Option<&Arc<LivePatch>> {
        if let CompileState::Compiled(live) = &self.state { Some(live) } else { None }
    }

    pub fn compiler(&self) -> &CachingCompiler {
        match &self.state {
            CompileState::Compiled(live) => live.compiler(),
            CompileState::Deferred(compiler, _) => compiler,
        }
    }

    /// Those that have been told.
    pub fn warnings(&self) -> &[Diagnostic] {
        self.live().map_or(&[], |live| live.warnings())
    }

    /// With `settings` too, in one compilation, since some values fit only together. The files at
    /// `stale` are read anew.
    pub fn compile(
        &self,
        settings: &[Setting],
        stale: &[&Path],
        rate_hz: u32,
        notices: &Notices,
    ) -> Result<LivePatch> {
        let memo = || self.memo.lock().unwrap_or_else(PoisonError::into_inner);
        let prepare = |compiler: &mut CachingCompiler| {
            compiler.notices = notices.clone();
            stale.iter().for_each(|path| compiler.forget(path));
            compiler.memo.learn_from(memo().clone());
        };
        let live = match &self.state {
            CompileState::Compiled(live) => {
                let mut live = LivePatch::clone(live);
                prepare(live.compiler_mut());
                if rate_hz == self.rate_hz {
                    let change = |Setting { name, value, .. }| {
                        ParamChange::Set(name, ParamInput::Value(value))
                    };
                    live.apply(&settings.iter().cloned().map(change).collect::<Vec<_>>())?;
                } else {
                    merge(&mut live.compiler_mut().settings, settings.iter().cloned());
                    live.set_rate(rate_hz)?;
                }
                live
            }
            CompileState::Deferred(compiler, entry) => {
                let mut compiler = CachingCompiler::clone(compiler);
                prepare(&mut compiler);
                merge(&mut compiler.settings, settings.iter().cloned());
                LivePatch::new(compiler, entry.clone(), rate_hz)?
            }
        };
        *memo() = live.compiler().memo.clone();
        Ok(live)
    }
}

/// What the text in `compiler` declares with `settings` too.
pub(super) fn declarations(
    compiler: &CachingCompiler,
    settings: &[Setting],
    rate_hz: u32,
) -> Option<Declarations> {
    let mut compiler = compiler.clone();
    compiler.notices = Notices::ignored();
    merge(&mut compiler.settings, settings.iter().cloned());
    compiler.declarations(rate_hz)
}

/// Any error but that a design was given up.
fn has_mistake(diagnostics: &[Diagnostic]) -> bool {
    let is_mistake = |one: &Diagnostic| {
        one.severity == Severity::Error && one.code != Some(FaultCode::SlowDesign)
    };
    diagnostics.iter().any(is_mistake)
}

fn unknown_params() -> Fault {
    Fault::new("the patch's params cannot be evaluated")
}

/// Keeps one setting for each name.
pub(super) fn merge(settings: &mut Vec<Setting>, newer: impl IntoIterator<Item = Setting>) {
    for setting in newer {
        settings.retain(|other| other.name != setting.name);
        settings.push(setting);
    }
}

/// The working folder may change later.
fn absolute_paths(paths: &[PathBuf]) -> impl Iterator<Item = PathBuf> {
    paths.iter().filter_map(|path| absolute(path).ok())
}

fn reads_other_files(snapshot: &BundleSnapshot, name: &str) -> bool {
    snapshot.originals.iter().any(|path| *path != Path::new(name))
}

/// Those that may name a file. Typed values can stay outside a bundle as they are.
fn text_settings(compiler: &CachingCompiler) -> Vec<Setting> {
    compiler.all_settings().into_iter().filter(|setting| setting.value.text().is_some()).collect()
}

/// With the designs of `original`, and the settings that [`text_settings`] leaves out.
fn for_bundle_of_files(original: &CachingCompiler) -> CachingCompiler {
    let mut compiler = CachingCompiler::new(Notices::ignored());
    compiler.memo = original.memo.clone();
    compiler.settings.clone_from(&original.settings);
    compiler.settings.retain(|setting| setting.value.text().is_none());
    compiler
}

/// The same patch from a bundle in memory, so that it no longer matters what becomes of its files or of
/// the working folder. One that cannot be packed still runs, from what it has read.
fn into_memory(live: LivePatch) -> LivePatch {
    let snapshot =
        live.compiler().snapshot().ok().filter(|own| reads_other_files(own, &live.name()));
    let packed = snapshot.and_then(|snapshot| {
        let entry = PatchSource::Bundle(
            snapshot.bundle(text_settings(live.compiler()), &live.patch().params),
        );
        LivePatch::new(for_bundle_of_files(live.compiler()), entry, live.preferred_rate_hz()).ok()
    });
    packed.unwrap_or(live)
}
