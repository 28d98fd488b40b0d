//! A patch that no longer depends on its files, and never changes.
//!
//! Values are checked when they are given, and compiled when they are needed, at the sample rate
//! that is known by then.

use std::borrow::Cow;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use velour_core::call::Value;
use velour_files::bundle::{self, Bundle};
use velour_files::{Failure, Notices, Result, staged};
use velour_patchlang::{CompiledParam, Declarations, PlainValue, Setting, SettingValue, Source};
use velour_runtime::choices;
use velour_runtime::compiler::CachingCompiler;
use velour_runtime::instance::{LivePatch, Param, ParamChange, PatchSource};
use velour_runtime::packing::verify;

use super::shared::{MAX_EAGER_STEPS, SharedPatch, declarations, merge};
use super::value::ParamValue;

pub struct InMemoryPatch {
    shared: Arc<SharedPatch>,
    /// Those that `shared` lacks, one for each name.
    settings: Vec<Setting>,
    /// With those, at the last rate that was asked for.
    compiled: Mutex<Option<Arc<LivePatch>>>,
}

impl InMemoryPatch {
    /// A patch with a slow design is compiled only as far as that.
    pub fn open(
        entry: PatchSource,
        given: &[(String, ParamValue)],
        rate_hz: u32,
        notices: &Notices,
    ) -> Result<Self> {
        let compiler = |is_wanted: fn(&ParamValue) -> bool| -> Result<CachingCompiler> {
            let mut compiler = CachingCompiler::new(notices.clone());
            for (name, value) in given.iter().filter(|(_, value)| is_wanted(value)) {
                compiler.settings.push(Setting::of(name, value.without_unit(name)?));
            }
            Ok(compiler)
        };
        let attempt = |compiler| LivePatch::new(compiler, entry.clone(), rate_hz);
        // Numbers take their units from the params, so they wait.
        let numbers: Vec<_> = given.iter().filter(|(_, own)| own.is_numbers()).cloned().collect();
        let first = compiler(|value| !value.is_numbers())?;
        let mut impatient = first.clone();
        impatient.step_budget = Some(MAX_EAGER_STEPS);
        let quick = attempt(impatient);
        if quick.is_err()
            && let Some(shared) = SharedPatch::deferred(first.clone(), &entry, rate_hz)
        {
            return Self::of(shared).with(&numbers, notices);
        }
        // If the patch compiles only with the numbers, they are tried with no unit.
        let mut live = quick.or_else(|_| attempt(first)).or_else(|failure| {
            if numbers.is_empty() {
                return Err(failure);
            }
            (compiler(|value| matches!(value, ParamValue::Value(_))).and_then(attempt))
                .or_else(|_| compiler(|_| true).and_then(attempt))
                .map_err(|_| failure)
        })?;
        live.compiler_mut().step_budget = None;
        if !numbers.is_empty() {
            let changes = given.iter().map(|(name, value)| value.to_change(name, &mut live));
            let changes = changes.collect::<Result<Vec<_>, _>>()?;
            live.apply(&changes)?;
        }
        notices.diagnose(live.warnings());
        SharedPatch::compiled(live, None).map(Self::of)
    }

    fn of(shared: SharedPatch) -> Self {
        Self { shared: shared.into(), settings: Vec::new(), compiled: Mutex::default() }
    }

    /// Another, with these values too. It is compiled now only if nothing less can check them.
    pub fn with(&self, given: &[(String, ParamValue)], notices: &Notices) -> Result<Self> {
        let SharedPatch { declared, rate_hz, .. } = &*self.shared;
        let (mut newer, mut are_checked) = (Vec::new(), true);
        let mut may_wait = !declared.format_depends_on_params;
        for (name, value) in given {
            let mut param = Cow::Borrowed(CompiledParam::find(&declared.params, name)?);
            if param.depends_on_params {
                param =
                    Cow::Owned(CompiledParam::find(&self.present_params(notices)?, name)?.clone());
            }
            let value = value.for_param(&param, declared.rate_hz)?;
            // A value that fails is compiled for its error, which then has a place.
            are_checked &= !(param.depends_on_params || declared.format_depends_on_params)
                && value
                    .resolve(&param)
                    .is_some_and(|own| param.check(own, declared.rate_hz).is_ok());
            may_wait &= !may_name_file(&param, &value);
            newer.push(Setting::of(name, value));
        }
        let mut settings = self.settings.clone();
        merge(&mut settings, newer.iter().cloned());
        if are_checked || (may_wait && self.shared.can_defer(&settings)) {
            return Ok(Self { shared: self.shared.clone(), settings, compiled: Mutex::default() });
        }
        // A file that is named again may have been written since.
        let stale: Vec<_> =
            newer.iter().filter_map(|own| own.value.text()).map(Path::new).collect();
        let live = self.shared.compile(&settings, &stale, *rate_hz, notices)?;
        live.report_new_warnings(self.shared.warnings());
        SharedPatch::compiled(live, Some(&self.shared)).map(Self::of)
    }

    /// Another, with the values of a preset and no others.
    pub fn with_preset(&self, name: &str, notices: &Notices) -> Result<Self> {
        self.shared.with_preset(name, notices).map(Self::of)
    }

    /// A copy to render or to change, which tells `notices`.
    pub fn to_run(
        &self,
        rate_hz: u32,
        beats_per_minute: Option<f64>,
        notices: &Notices,
    ) -> Result<LivePatch> {
        let mut live = self.compiled_at(rate_hz, notices)?.with_notices(notices);
        if let Some(tempo) = beats_per_minute {
            live.apply(&[ParamChange::tempo(tempo)?])?;
            if !live.patch().uses_beat {
                notices.note(
                    "the patch does not use `beat` as it stands, so the tempo changes nothing"
                        .into(),
                );
            }
        }
        live.report_new_warnings(self.shared.warnings());
        Ok(live)
    }

    /// Its rate and its ports. For the params' present values, ask [`Self::params`].
    pub fn declared(&self) -> &Declarations {
        &self.shared.declared
    }

    pub fn name(&self) -> String {
        self.shared.name.clone()
    }

    pub fn text(&self) -> &str {
        self.shared.compiler().sources().main().map_or("", Source::text)
    }

    pub fn params(&self, notices: &Notices) -> Result<Vec<Param>> {
        let param = |param| Param::new(param, self.declared().rate_hz);
        Ok(self.present_params(notices)?.iter().map(param).collect())
    }

    /// The value of `expression` in its scope.
    pub fn value(&self, expression: &str, rate_hz: u32, notices: &Notices) -> Result<PlainValue> {
        let mut compiler = self.shared.compiler().clone();
        (compiler.notices, compiler.step_budget) = (notices.clone(), None);
        merge(&mut compiler.settings, self.settings.iter().cloned());
        Ok(compiler.value_of(expression, rate_hz)?.in_base_units)
    }

    /// With its values and its files.
    pub fn bundle(&self, notices: &Notices) -> Result<Bundle> {
        let live = self.to_run(self.shared.rate_hz, None, notices)?;
        let bundle = live
            .compiler()
            .snapshot()?
            .bundle(live.compiler().all_settings(), &live.patch().params);
        verify(&bundle, live.compiler(), live.patch().rate_hz, &[])?;
        Ok(bundle)
    }

    /// Writes it as a bundle, once each of its choices compiles.
    pub fn pack(&self, path: &Path, notices: &Notices) -> Result<()> {
        staged::check_against(path, &self.shared.originals)?;
        let live = self.compiled_at(self.shared.rate_hz, notices)?;
        let mut compiler = live.compiler().clone();
        notices.diagnose(&choices::try_all(&mut compiler, live.patch(), self.shared.rate_hz)?);
        staged::write(path, &self.bundle_bytes(notices)?)
    }

    pub fn bundle_bytes(&self, notices: &Notices) -> Result<Vec<u8>> {
        bundle::write(&self.bundle(notices)?)
            .map_err(|error| Failure::writing("the bundle".as_ref(), error))
    }

    fn present_params(&self, notices: &Notices) -> Result<Vec<CompiledParam>> {
        if self.settings.is_empty() {
            return Ok(self.declared().params.clone());
        }
        match declarations(self.shared.compiler(), &self.settings, self.shared.rate_hz) {
            Some(declared) => Ok(declared.params),
            // A compilation says what is wrong.
            None => Ok(self.compiled_at(self.shared.rate_hz, notices)?.patch().params.clone()),
        }
    }

    /// No lock is held while it compiles, since the process may fork meanwhile.
    fn compiled_at(&self, rate_hz: u32, notices: &Notices) -> Result<Arc<LivePatch>> {
        let last = || self.compiled.lock().unwrap_or_else(PoisonError::into_inner);
        let unchanged = self.shared.live().filter(|_| self.settings.is_empty()).cloned();
        let known = [unchanged, last().clone()];
        if let Some(live) =
            known.into_iter().flatten().find(|own| own.preferred_rate_hz() == rate_hz)
        {
            return Ok(live);
        }
        let live = Arc::new(self.shared.compile(&self.settings, &[], rate_hz, notices)?);
        *last() = Some(live.clone());
        Ok(live)
    }
}

/// A file is read when it is named, since it may be gone by the time that the patch is used.
fn may_name_file(param: &CompiledParam, value: &SettingValue) -> bool {
    let takes_bare_name = matches!(param.value, Value::Text(_) | Value::Response(_));
    value.text().is_some_and(|text| takes_bare_name || text.contains('"'))
}
