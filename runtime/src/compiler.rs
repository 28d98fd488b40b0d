//! Compiles patches, and remembers what does not change from one compilation to the next.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use velour_core::Fault;
use velour_core::call::{Registry, Value};
use velour_files::bundle::{Bundle, is_bundle};
use velour_files::packing::BundleSnapshot;
use velour_files::sources::{IN_MEMORY, SourceLoader, Sources};
use velour_files::{Failure, Notices, Result, inputs};
use velour_patchlang::{
    Compilation, CompileTarget, CompiledPatch, Declarations, Diagnostic, ExpressionValue, Loader,
    Memo, ParamId, Setting, Source,
};

/// The sample rate when nothing else gives one.
pub const DEFAULT_RATE_HZ: u32 = 48_000;

/// A patch and its warnings.
pub type Compiled = (CompiledPatch, Vec<Diagnostic>);

/// What gives a param its value where no setting does.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum BaseValues {
    /// The values that a bundle stores, and then the defaults.
    #[default]
    Stored,
    Defaults,
    /// The preset of this name, and then the defaults.
    Preset(String),
}

/// Everything that compiling needs besides the patch.
#[derive(Clone)]
pub struct CachingCompiler {
    pub registry: Registry,
    pub settings: Vec<Setting>,
    pub base_values: BaseValues,
    /// The beat, and the params that follow envelopes.
    pub moved: Vec<(ParamId, Value)>,
    /// Envelopes that the patch is to evaluate.
    pub envelopes: Vec<Setting>,
    /// Compiling fails if new filter and room designs take more steps than this.
    pub step_budget: Option<f64>,
    /// The test to compile for, counted from 0.
    pub test: Option<usize>,
    pub round_trip_samples: usize,
    /// Whether the caller frees the plans of FFTs, which each compilation does otherwise.
    pub keeps_fft_plans: bool,
    pub notices: Notices,
    pub memo: Memo,
    /// Those of the latest compilation, even if it failed.
    sources: Arc<Sources>,
    /// Those of the latest patch that compiled, so that unchanged files are not decoded again.
    cached: Arc<Sources>,
}

impl CachingCompiler {
    /// With all built-in nodes and the standard library.
    pub fn new(notices: Notices) -> Self {
        Self {
            registry: velour_nodes::registry(),
            settings: Vec::new(),
            base_values: BaseValues::Stored,
            moved: Vec::new(),
            envelopes: Vec::new(),
            step_budget: None,
            test: None,
            round_trip_samples: 0,
            keeps_fft_plans: false,
            notices,
            memo: Memo::default(),
            sources: Arc::default(),
            cached: Arc::default(),
        }
    }

    /// What the latest compilation has read.
    pub fn sources(&self) -> &Arc<Sources> {
        &self.sources
    }

    /// Compiles a patch file or a bundle for `rate_hz`, unless it pins its own sample rate.
    pub fn compile_file(&mut self, path: &Path, rate_hz: u32) -> Result<Compiled> {
        self.read_patch(path)?;
        self.compile_opened(rate_hz)
    }

    fn compile_opened(&mut self, rate_hz: u32) -> Result<Compiled> {
        let compiled = self.recompile(rate_hz)?;
        // The files that a param can choose are the patch's too.
        for choice in compiled.0.params.iter().flat_map(|param| &param.choices) {
            if let Value::Text(text) = &choice.value {
                inputs::record(&text.to_path());
            }
        }
        Ok(compiled)
    }

    /// The same, for text that has been read already.
    pub fn compile(&mut self, source: Source, rate_hz: u32) -> Result<Compiled> {
        self.open(|loader| loader.open_text(source));
        self.recompile(rate_hz)
    }

    /// The same, for a bundle that is in no file.
    pub fn compile_bundle(&mut self, bundle: Bundle, rate_hz: u32) -> Result<Compiled> {
        self.open(|loader| loader.open_bundle(bundle))?;
        self.recompile(rate_hz)
    }

    /// As [`Self::compile_file`], but refuses a library, which has nothing to run.
    pub fn compile_runnable(&mut self, path: &Path, rate_hz: u32) -> Result<Compiled> {
        self.read_patch(path)?;
        self.compile_parsed(path, rate_hz)
    }

    /// Reads and parses the patch at `path`, so that clones of this compiler need not.
    pub fn parse_file(&mut self, path: &Path) -> Result<()> {
        self.read_patch(path)?;
        self.evaluate(DEFAULT_RATE_HZ, velour_patchlang::parse)
    }

    /// As [`Self::compile_runnable`], after [`Self::parse_file`].
    pub fn compile_parsed(&mut self, path: &Path, rate_hz: u32) -> Result<Compiled> {
        let compiled = self.compile_opened(rate_hz)?;
        runnable(&compiled.0, &path.display().to_string()).map(|()| compiled)
    }

    /// The text of the patch at `path`, with nothing compiled.
    pub fn read_patch(&mut self, path: &Path) -> Result<Source> {
        self.open(|loader| loader.open_file(path))?;
        Ok(self.sources.main()?.clone())
    }

    /// Compiles the latest sources with the present settings, whatever their files hold by now.
    pub fn recompile(&mut self, rate_hz: u32) -> Result<Compiled> {
        let Compilation { patch, diagnostics } =
            self.evaluate(rate_hz, velour_patchlang::compile)?;
        let Some(patch) = patch else { return Err(Failure::Patch(diagnostics)) };
        self.memo.sweep();
        self.cached = self.sources.clone();
        Ok((patch, diagnostics))
    }

    /// Goes back to the sources of an earlier compilation.
    pub(crate) fn restore(&mut self, sources: Arc<Sources>) {
        (self.cached, self.sources) = (sources.clone(), sources);
    }

    /// Has the next compilation read the file at `path` anew.
    pub fn forget(&mut self, path: &Path) {
        self.restore(self.sources.without(path).into());
    }

    /// Adds to the sources what the patch's tests read. A test need not compile.
    pub(crate) fn read_files_of_tests(&mut self, count: usize) {
        let settings = std::mem::take(&mut self.settings);
        for test in 0..count {
            self.test = Some(test);
            _ = self.recompile(DEFAULT_RATE_HZ);
        }
        let mut loader =
            SourceLoader::new(Sources::clone(&self.sources), &self.cached, &self.notices);
        loader.allow(&settings);
        (self.sources, self.settings, self.test) = (loader.finish().into(), settings, None);
    }

    /// Gives a param a value that goes before any setting.
    pub fn put(&mut self, param_id: ParamId, value: Value) {
        self.moved.retain(|(other, _)| *other != param_id);
        self.moved.push((param_id, value));
    }

    /// What the latest patch declares with the present settings, even if it did not compile.
    pub fn declarations(&mut self, rate_hz: u32) -> Option<Declarations> {
        self.evaluate(rate_hz, velour_patchlang::declared_params).ok()?
    }

    /// The value of `expression` in the scope of the latest patch. As in a setting, its paths start
    /// at the working folder.
    pub fn value_of(&mut self, expression: &str, rate_hz: u32) -> Result<ExpressionValue> {
        let outside = Setting::new("", expression);
        let (value, diagnostics) =
            self.evaluate_with(Some(outside), rate_hz, |source, target, loader, memo| {
                velour_patchlang::value_of(expression, source, target, loader, memo)
            })?;
        let Some(value) = value else { return Err(Failure::Patch(diagnostics)) };
        self.notices.diagnose(&diagnostics);
        Ok(value)
    }

    /// The latest sources as they would be in a bundle.
    pub fn snapshot(&self) -> Result<BundleSnapshot> {
        BundleSnapshot::new(&self.sources, &self.all_settings(), Vec::new())
    }

    /// The latest setting of each name, from the bundle or from [`Self::settings`].
    pub fn all_settings(&self) -> Vec<Setting> {
        let named = self.settings_in_order().map(|setting| (setting.name.clone(), setting));
        named.collect::<BTreeMap<_, _>>().into_values().collect()
    }

    /// All settings, for the patch or bundle at `path` that the latest bundle was made from.
    pub fn settings_beside(&self, path: &Path) -> Vec<Setting> {
        self.settings_in(if is_bundle(path) { path } else { path.parent().unwrap_or(path) })
    }

    /// The same, with the paths in the bundle's values starting at `folder`.
    pub fn settings_in(&self, folder: &Path) -> Vec<Setting> {
        let is_kept = |stored: &Setting| self.settings.iter().all(|own| own.name != stored.name);
        let stored = self.stored_settings().filter(is_kept);
        let moved = |setting: Setting| Setting { folder: folder.into(), ..setting };
        // A preset's paths start in the bundle too.
        let own = self.settings.iter().cloned();
        let own = own.map(|own| if own.folder == Path::new(IN_MEMORY) { moved(own) } else { own });
        stored.map(moved).chain(own).collect()
    }

    /// Tests describe a patch with its own defaults, so they leave a bundle's values out.
    fn stored_settings(&self) -> impl Iterator<Item = Setting> {
        let apply = self.test.is_none() && self.base_values == BaseValues::Stored;
        self.sources.bundled_settings().filter(move |_| apply)
    }

    fn settings_in_order(&self) -> impl Iterator<Item = Setting> {
        self.stored_settings().chain(self.settings.iter().cloned())
    }

    fn open<T>(&mut self, open: impl FnOnce(&mut SourceLoader<'_>) -> T) -> T {
        let mut loader = SourceLoader::new(self.sources.cleared(), &self.cached, &self.notices);
        let outcome = open(&mut loader);
        self.sources = loader.finish().into();
        outcome
    }

    fn evaluate<T>(
        &mut self,
        rate_hz: u32,
        pass: fn(Source, CompileTarget<'_>, &mut dyn Loader, &mut Memo) -> T,
    ) -> Result<T> {
        self.evaluate_with(None, rate_hz, pass)
    }

    /// The files that `outside` names can be read, though the patch is in a bundle.
    fn evaluate_with<T>(
        &mut self,
        outside: Option<Setting>,
        rate_hz: u32,
        pass: impl FnOnce(Source, CompileTarget<'_>, &mut dyn Loader, &mut Memo) -> T,
    ) -> Result<T> {
        let main = self.sources.main()?.clone();
        if !self.keeps_fft_plans {
            velour_acoustics::spectrum::forget_plans();
        }
        self.memo.designs.begin(self.step_budget);
        let mut loader =
            SourceLoader::new(Sources::clone(&self.sources), &self.cached, &self.notices);
        loader.allow(&self.settings.iter().cloned().chain(outside).collect::<Vec<_>>());
        let target = CompileTarget {
            registry: &self.registry,
            rate_hz,
            settings: &self.settings_in_order().collect::<Vec<_>>(),
            moved: &self.moved,
            envelopes: &self.envelopes,
            test: self.test,
            preset: match &self.base_values {
                BaseValues::Preset(name) if self.test.is_none() => Some(name),
                _ => None,
            },
            round_trip_samples: self.round_trip_samples,
        };
        let outcome = pass(main, target, &mut loader, &mut self.memo);
        self.sources = loader.finish().into();
        Ok(outcome)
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
