//! Compiles patches, and remembers what does not change from one compilation to the next.

use std::path::{Path, PathBuf};

use velour_core::Fault;
use velour_core::call::{Registry, Value};
use velour_patchlang::{
    Compilation, CompiledPatch, Declarations, Diagnostic, Loader, Memo, ParamId, Setting, Source,
    Target,
};

use crate::audio::AudioReader;
use crate::bundle::{Bundle, is_bundle};
use crate::files::{FileCache, FileLocation, FileStamp, MountedBundle, Texts};
use crate::{Failure, Notices, Result, inputs};

/// The rate when nothing else gives one.
pub const DEFAULT_RATE_HZ: u32 = 48_000;

/// The folder that a bundle stands in for if it is in no file.
pub(crate) const IN_MEMORY: &str = "bundle";

/// Everything that compiling needs besides the patch.
#[derive(Clone)]
pub struct CachingCompiler {
    pub registry: Registry,
    pub settings: Vec<Setting>,
    /// The beat, and the params that follow envelopes.
    pub moved: Vec<(ParamId, Value)>,
    /// Envelopes that the patch is to work out.
    pub(crate) envelopes: Vec<Setting>,
    /// With more steps of new design than this, compiling fails.
    pub(crate) patience_steps: Option<f64>,
    /// The test to compile for, counted from 0.
    pub test: Option<usize>,
    pub round_trip_samples: usize,
    pub(crate) files: FileCache,
    pub(crate) memo: Memo,
    /// The patch of the latest compilation.
    main: Option<Source>,
    kept: Option<(Source, Texts)>,
}

impl CachingCompiler {
    /// With all built-in nodes and the standard library.
    pub fn new(notices: Notices) -> Self {
        Self {
            registry: velour_nodes::registry(),
            settings: Vec::new(),
            moved: Vec::new(),
            envelopes: Vec::new(),
            patience_steps: None,
            test: None,
            round_trip_samples: 0,
            files: FileCache::new(notices),
            memo: Memo::default(),
            main: None,
            kept: None,
        }
    }

    pub fn notices(&self) -> &Notices {
        self.files.notices()
    }

    /// Compiles the patch file or bundle at `path` for `rate_hz`, unless it pins its own rate. Gives the patch with
    /// its warnings.
    pub fn compile_file(
        &mut self,
        path: &Path,
        rate_hz: u32,
    ) -> Result<(CompiledPatch, Vec<Diagnostic>)> {
        let source = self.read_patch(path)?;
        let compiled = self.compile_main(source, rate_hz)?;
        // The files that a param can choose are the patch's too.
        for choice in compiled.0.params.iter().flat_map(|param| &param.choices) {
            if let Value::Text(text) = &choice.value {
                inputs::record(&text.to_path());
            }
        }
        Ok(compiled)
    }

    /// The same, for text that has been read already.
    pub fn compile(
        &mut self,
        source: Source,
        rate_hz: u32,
    ) -> Result<(CompiledPatch, Vec<Diagnostic>)> {
        self.files.begin();
        self.files.texts.sources.insert(source.name().into(), source.clone());
        self.compile_main(source, rate_hz)
    }

    /// The same, for a bundle that is in no file.
    pub fn compile_bundle(
        &mut self,
        bundle: Bundle,
        rate_hz: u32,
    ) -> Result<(CompiledPatch, Vec<Diagnostic>)> {
        self.files.begin();
        let source = self.files.mount(MountedBundle { root: IN_MEMORY.into(), bundle })?;
        self.compile_main(source, rate_hz)
    }

    /// As [`Self::compile_file`], but refuses a library, which has nothing to run.
    pub fn compile_runnable(
        &mut self,
        path: &Path,
        rate_hz: u32,
    ) -> Result<(CompiledPatch, Vec<Diagnostic>)> {
        let compiled = self.compile_file(path, rate_hz)?;
        runnable(&compiled.0, &path.display().to_string()).map(|()| compiled)
    }

    /// The text of the patch at `path`, with nothing compiled.
    pub fn read_patch(&mut self, path: &Path) -> Result<Source> {
        Ok(self.files.open(path).inspect(inputs::record_named_in)?)
    }

    /// Makes the text that was just compiled the one that [`Self::recompile`] uses.
    pub fn keep_text(&mut self) {
        self.kept = self.main.clone().map(|main| (main, self.files.keep()));
    }

    pub(crate) fn kept_text(&self) -> Option<&str> {
        self.kept.as_ref().map(|(main, _)| main.text())
    }

    /// After a compilation that failed, makes the kept text the latest again.
    pub(crate) fn return_to_kept_text(&mut self) {
        if let Some((main, texts)) = self.kept.clone() {
            self.main = Some(main);
            self.files.replay(texts);
        }
    }

    /// Compiles the kept text with the present settings, whatever the files hold by now.
    pub fn recompile(&mut self, rate_hz: u32) -> Result<(CompiledPatch, Vec<Diagnostic>)> {
        self.return_to_kept_text();
        let main = self.main.clone().filter(|_| self.kept.is_some());
        self.compile_main(
            main.ok_or_else(|| Fault::new("the patch has no text to compile"))?,
            rate_hz,
        )
    }

    /// Gives `mover` a value that goes before any setting.
    pub fn put(&mut self, param_id: ParamId, value: Value) {
        self.moved.retain(|(other, _)| *other != param_id);
        self.moved.push((param_id, value));
    }

    /// What the latest patch declares with the present settings, even if it did not compile.
    pub(crate) fn declarations(&mut self, rate_hz: u32) -> Option<Declarations> {
        self.evaluate(self.main.clone()?, rate_hz, velour_patchlang::declared_params)
    }

    /// The latest patch's own text.
    pub fn main_source(&self) -> Result<&Source> {
        Ok(self.main.as_ref().ok_or_else(|| Fault::new("no patch has been compiled"))?)
    }

    /// Whether the latest patch is in a bundle.
    pub fn is_bundled(&self) -> bool {
        self.files.texts.bundle.is_some()
    }

    /// A recording that the latest patch names. For a patch in a bundle, it is in there too.
    pub fn open_audio(&self, path: &Path) -> Result<AudioReader> {
        self.files.open_audio(path, self.notices())
    }

    /// Whether there is a file that the latest patch would read for `path`.
    pub fn can_find(&self, path: &Path) -> bool {
        self.files.place(path).is_ok_and(|place| match place {
            FileLocation::Disk(path) => path.exists(),
            FileLocation::Packed(_) => true,
        })
    }

    /// A bundle's values and then [`Self::settings`]. Tests describe a patch with its own defaults,
    /// so they leave the bundle's out.
    pub(crate) fn all_settings(&self) -> Vec<Setting> {
        let bundle = self.files.texts.bundle.iter().filter(|_| self.test.is_none());
        bundle.flat_map(|bundle| bundle.settings()).chain(self.settings.iter().cloned()).collect()
    }

    /// [`Self::all_settings`], for the patch or bundle at `path` that the latest bundle was made from.
    pub(crate) fn settings_beside(&self, path: &Path) -> Vec<Setting> {
        self.settings_in(if is_bundle(path) { path } else { path.parent().unwrap_or(path) })
    }

    /// The same, with the paths in the bundle's values starting at `folder`.
    pub(crate) fn settings_in(&self, folder: &Path) -> Vec<Setting> {
        let stored = self.kept.iter().flat_map(|(_, texts)| &texts.bundle);
        let stored = stored
            .flat_map(|bundle| bundle.settings())
            .filter(|stored| self.settings.iter().all(|own| own.name != stored.name));
        let beside = stored.map(|stored| Setting { folder: folder.into(), ..stored });
        beside.chain(self.settings.iter().cloned()).collect()
    }

    /// The files on disk that were read or tried since the latest patch was opened.
    pub fn files_read(&self) -> impl Iterator<Item = &PathBuf> {
        self.stamps().iter().map(|(path, _)| path)
    }

    /// The same, each with the state that it was in.
    pub fn stamps(&self) -> &[(PathBuf, Option<FileStamp>)] {
        self.files.touched()
    }

    fn compile_main(
        &mut self,
        source: Source,
        rate_hz: u32,
    ) -> Result<(CompiledPatch, Vec<Diagnostic>)> {
        let Compilation { patch, diagnostics } =
            self.evaluate(source, rate_hz, velour_patchlang::compile);
        let Some(patch) = patch else { return Err(Failure::Patch(diagnostics)) };
        self.memo.sweep();
        self.files.sweep();
        Ok((patch, diagnostics))
    }

    fn evaluate<T>(
        &mut self,
        source: Source,
        rate_hz: u32,
        pass: fn(Source, Target<'_>, &mut dyn Loader, &mut Memo) -> T,
    ) -> T {
        velour_acoustics::spectrum::forget_plans();
        self.main = Some(source.clone());
        self.memo.designs.begin(self.patience_steps);
        self.files.allow(&self.settings);
        let settings = self.all_settings();
        let target = Target {
            registry: &self.registry,
            rate_hz,
            settings: &settings,
            moved: &self.moved,
            envelopes: &self.envelopes,
            test: self.test,
            round_trip_samples: self.round_trip_samples,
        };
        pass(source, target, &mut self.files, &mut self.memo)
    }
}

/// Refuses a library, which has nothing to run.
pub(crate) fn runnable(patch: &CompiledPatch, name: &str) -> Result<()> {
    if patch.program.graph().outputs().is_empty() {
        return Err(Fault::new(format!("{name} has no output"))
            .hint("declare one with `output wet`, or `use` this file from a patch that has one")
            .into());
    }
    Ok(())
}
