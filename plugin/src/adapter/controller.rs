//! The control thread's half of the adapter.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use velour_core::call::{FromValue, Value};
use velour_core::contract::InstructionSet;
use velour_core::data::{Dimension, Quantity};
use velour_core::limits;
use velour_files::bundle::Bundle;
use velour_files::packing::BundleSnapshot;
use velour_files::sources::IN_MEMORY;
use velour_files::watch::{Detection, SaveDebouncer};
use velour_files::{Failure, Notices, Result};
use velour_patchlang::{CompiledPatch, DEFAULT_BEAT, Diagnostic, ParamId, Setting, check_beat};
use velour_runtime::compiler::CachingCompiler;
use velour_runtime::control_loop::{ControlLoop, Host, Pacing, Report, Tick};
use velour_runtime::instance::{
    HostBinding, InstanceController, LivePatch, ParamChange, ParamDriver, ParamInput, PatchSource,
};
use velour_runtime::instruction_set;
use velour_runtime::io_layout::{HostKind, IoLayout};
use velour_runtime::packing::verify;

use super::link::{AdapterLink, TrackLayout, foreseen_latency_frames};
use super::processor::AdapterProcessor;
use super::source_file::{SourceFile, SyncStatus};
use super::window_edit::WindowEdit;

const SAVE_POLL: Duration = Duration::from_millis(2);

pub struct AdapterController {
    control: ControlLoop,
    link: Option<AdapterLink>,
    track_hz: Option<u32>,
    is_jit_refused: bool,
    /// Whether the next step makes a new engine, if nothing has been heard by then.
    wants_engine: bool,
    snapshot: BundleSnapshot,
    /// How many files had been read when the snapshot was taken, unless it is out of date.
    files_in_snapshot: Option<usize>,
    /// The last that could be stored, while the present patch cannot.
    last_storable: Option<Bundle>,
    pub(super) source_file: Option<SourceFile>,
    pub(super) edit: Option<WindowEdit>,
    debouncer: Option<SaveDebouncer>,
    wake: Arc<dyn Fn() + Send + Sync>,
}

impl AdapterController {
    /// `wake` is called on another thread when a file changes.
    pub fn new(
        bundle: Bundle,
        rate_hz: u32,
        notices: Notices,
        wake: impl Fn() + Send + Sync + 'static,
    ) -> Result<Self> {
        let instructions = instruction_set().unwrap_or_else(|failure| {
            notices.warn(failure.to_string());
            InstructionSet::best()
        });
        let live =
            LivePatch::new(CachingCompiler::new(notices), PatchSource::Bundle(bundle), rate_hz)?;
        Ok(Self {
            snapshot: live.compiler().snapshot()?,
            files_in_snapshot: Some(live.compiler().sources().paths().count()),
            control: ControlLoop::new(live, instructions),
            link: None,
            track_hz: None,
            is_jit_refused: velour_core::is_jit_refused(),
            wants_engine: false,
            last_storable: None,
            source_file: None,
            edit: None,
            debouncer: None,
            wake: Arc::new(wake),
        })
    }

    pub fn patch(&self) -> &CompiledPatch {
        self.control.instance.patch()
    }

    /// The name of its file.
    pub fn name(&self) -> String {
        let name = self.control.instance.live().name();
        Path::new(&name).file_stem().unwrap_or_default().to_string_lossy().into()
    }

    pub fn notices(&self) -> &Notices {
        self.control.instance.live().notices()
    }

    pub fn warnings(&self) -> &[Diagnostic] {
        self.control.instance.live().warnings()
    }

    /// What is done to fit the patch to the track as it is now.
    pub fn remarks(&self) -> Vec<String> {
        let Some(TrackLayout { rate_hz, buses }) = self.link.as_ref().map(|link| link.track) else {
            return Vec::new();
        };
        let patch = self.patch();
        let why = if patch.is_rate_pinned { "pins" } else { "does not compile at that, and keeps" };
        let on_rate = (patch.rate_hz != rate_hz).then(|| {
            format!(
                "the track runs at {rate_hz} Hz, but the patch {why} {} Hz, so it is resampled",
                patch.rate_hz
            )
        });
        let on_jit = self.is_jit_refused.then(|| {
            "this host forbids generated code, so the patch is interpreted, which takes several times the CPU".into()
        });
        let on_channels = IoLayout { host: HostKind::Track, buses }.notices(&patch.program);
        on_rate
            .into_iter()
            .chain(on_jit)
            .chain(on_channels.iter().map(ToString::to_string))
            .collect()
    }

    /// Once a tempo has been applied.
    pub fn beat_s(&self) -> Option<f64> {
        Quantity::from_value(self.control.instance.live().moved_beat()?)?.amount_in(Dimension::TIME)
    }

    pub fn source_file(&self) -> Option<(&Path, SyncStatus)> {
        self.source_file
            .as_ref()
            .map(|source_file| (source_file.path.as_path(), source_file.status))
    }

    /// At the rate of the track.
    pub fn latency_frames(&self) -> usize {
        let foreseen =
            || foreseen_latency_frames(self.patch(), self.track_hz.unwrap_or(self.patch().rate_hz));
        self.link.as_ref().map_or_else(foreseen, AdapterLink::latency_frames)
    }

    /// Goes on with a file, which is watched from now on even if it has a mistake.
    pub fn open_file(&mut self, path: &Path) -> Result<()> {
        let path = std::path::absolute(path).map_err(|error| Failure::reading(path, error))?;
        self.edit = None;
        self.try_file(path, Vec::new(), SyncStatus::Awaited)
    }

    /// Goes on with a stored copy of the file at `source_file`, or of an `edit` of it. It is known to
    /// compile at `rate_hz` and `beat_s`.
    pub fn open_bundle(
        &mut self,
        bundle: Bundle,
        rate_hz: u32,
        beat_s: Option<f64>,
        source_file: Option<PathBuf>,
        edit: Option<WindowEdit>,
    ) -> Result<()> {
        let (entry, compiler) =
            (PatchSource::Bundle(bundle), self.control.instance.live_mut().compiler_mut());
        let beat = beat_s.map(|beat_s| Value::Quantity(Quantity::seconds(beat_s)));
        let beat = beat.filter(|beat| check_beat(beat).is_ok()).map(|beat| (ParamId::Beat, beat));
        let before = std::mem::replace(&mut compiler.moved, beat.into_iter().collect());
        let opened = self.open(entry.clone(), Vec::new(), self.track_hz.unwrap_or(rate_hz));
        opened
            .or_else(|_| self.open(entry, Vec::new(), rate_hz))
            .inspect_err(|_| self.control.instance.live_mut().compiler_mut().moved = before)?;
        self.control.queue.forget();
        self.keep_snapshot();
        self.edit = edit;
        self.set_source_file(source_file.map(|path| match self.edit {
            Some(_) => self.edited_file(path),
            None => SourceFile::compared(path, &self.snapshot, self.live()),
        }));
        Ok(())
    }

    /// Goes on with another version of a bundle, and with the params as they are set.
    pub fn edit_into(&mut self, bundle: Bundle) -> Result<()> {
        let live = self.control.instance.live();
        let (settings, rate_hz) =
            (live.compiler().settings_in(Path::new(IN_MEMORY)), live.preferred_rate_hz());
        self.open(PatchSource::Bundle(bundle), settings, rate_hz).map(|()| self.edit = None)
    }

    /// Goes on with these values, and with all other params at their defaults.
    pub fn replace_settings(&mut self, settings: Vec<Setting>) -> Result<()> {
        self.control.instance.change(|live| live.replace_settings(settings))?;
        self.control.queue.forget();
        self.files_in_snapshot = None;
        Ok(())
    }

    /// For a value that must be heard together with the latest change of patch.
    pub fn set_at_once(&mut self, name: &str, input: &ParamInput) -> Result<()> {
        self.control.instance.change(|live| live.set_param(name, input))
    }

    pub fn clear_tail(&self) {
        self.control.instance.clear_tails();
    }

    /// Goes on with the file as it is now, and with the params as they are set.
    pub fn take_file(&mut self) -> Result<()> {
        let Some((path, status)) = self.source_file() else { return Ok(()) };
        let (path, compiler) = (path.to_owned(), self.live().compiler());
        let (settings, otherwise) = match status {
            SyncStatus::Playing => (compiler.settings.clone(), status),
            SyncStatus::Awaited => (Vec::new(), status),
            _ => (compiler.settings_beside(&path), SyncStatus::Changed),
        };
        let outcome = self.try_file(path.clone(), settings, otherwise);
        self.edit.take_if(|_| outcome.is_ok());
        if self.edit.is_some() {
            self.set_source_file(Some(self.edited_file(path)));
        }
        outcome
    }

    /// If a save is over, how it went. A file that was missing is not taken when it turns up.
    pub fn take_save(&mut self) -> Option<Result<()>> {
        self.debouncer.as_mut()?.take_finished()?;
        let source_file =
            self.source_file.as_ref().filter(|source_file| !source_file.is_as_compared())?;
        if self.edit.is_some() {
            return Some(self.take_save_under_edit());
        }
        let is_gone = source_file.status == SyncStatus::Same && !source_file.path.exists();
        if source_file.status != SyncStatus::Missing && !is_gone {
            return Some(self.take_file());
        }
        let source_file = SourceFile::compared(
            source_file.path.clone(),
            &self.snapshot,
            self.control.instance.live(),
        );
        self.set_source_file(Some(source_file));
        Some(Ok(()))
    }

    /// Has the audio thread move these, where it can. It holds from the next change of the program on.
    pub fn bind(&mut self, mut faders: Vec<HostBinding>, tempo_key: usize) {
        let position = 60.0 / self.beat_s().unwrap_or(DEFAULT_BEAT.amount_at(1.0));
        faders.push(HostBinding { param_id: ParamId::Beat, key: tempo_key, position });
        self.control.instance.set_driver(ParamDriver::Hosted(faders));
    }

    /// Gives the audio thread the faster engine that it has asked for, if it has. That changes no
    /// bit of a bounce, so it can be done at any time. Gives the patch if all its params have
    /// come to rest.
    pub fn serve_request(&mut self) -> Option<LivePatch> {
        self.control.instance.serve_request()
    }

    pub fn live(&self) -> &LivePatch {
        self.control.instance.live()
    }

    /// A later tick applies it.
    pub fn queue(&mut self, change: ParamChange) {
        match change {
            ParamChange::Override(param_id, value) if !self.patch().uses_beat => {
                self.control.instance.live_mut().compiler_mut().put(param_id, value);
            }
            change => self.control.queue.push(change),
        }
    }

    /// Compiles for the rate of a track. A patch that cannot have it keeps its own.
    pub fn set_rate(&mut self, track_hz: u32) {
        self.track_hz = Some(track_hz);
        let rate_hz = track_hz.clamp(*limits::RATE_HZ.start(), *limits::RATE_HZ.end());
        _ = self.control.instance.live_mut().set_rate(rate_hz);
    }

    pub fn activate(&mut self, track: TrackLayout) -> Result<AdapterProcessor> {
        self.deactivate();
        self.set_rate(track.rate_hz);
        let (link, processor) = AdapterLink::new(&mut self.control.instance, track)?;
        (self.link, self.wants_engine) = (Some(link), false);
        Ok(processor)
    }

    /// Has the next silent step make a new engine, whose clocks start from zero.
    pub fn request_new_engine(&mut self) {
        self.wants_engine = true;
    }

    pub fn deactivate(&mut self) {
        self.link = None;
        self.control.instance.disconnect();
    }

    /// As [`ControlLoop::tick`].
    pub fn tick(&mut self, pacing: Pacing) -> Tick {
        let needs_new_engine = std::mem::take(&mut self.wants_engine) && pacing == Pacing::Silent;
        let tick = self
            .control
            .tick(pacing, &mut TrackHost { link: self.link.as_mut(), needs_new_engine });
        let mut has_changed = false;
        for report in &tick.reports {
            let Report::Applied(change, outcome) = report else { continue };
            has_changed |= outcome.is_ok();
            // Only these can name a file.
            if let ParamChange::Set(_, ParamInput::Text(_) | ParamInput::Value(_)) = change {
                self.files_in_snapshot = None;
            }
        }
        if has_changed || self.files_in_snapshot.is_none() {
            self.keep_snapshot();
        }
        tick
    }

    /// Whether there will be more to do once the processor has got further.
    pub fn is_busy(&mut self) -> bool {
        !self.control.instance.is_settled()
            || self.control.instance.link().is_some_and(|link| link.deadlines().next().is_some())
            || self.link.as_ref().is_some_and(AdapterLink::is_busy)
            || self.control.queue.wait().is_some()
    }

    /// How soon there is more to do, whatever the processor does.
    pub fn wait(&mut self, pacing: Pacing) -> Option<Duration> {
        let for_save =
            self.debouncer.as_mut().is_some_and(SaveDebouncer::is_under_way).then_some(SAVE_POLL);
        self.control
            .queue
            .wait()
            .filter(|_| pacing == Pacing::RealTime)
            .into_iter()
            .chain(for_save)
            .min()
    }

    /// What plays, as it would be after `turns`, whatever its files hold by now.
    pub fn bundle(&mut self, inputs: &[(String, ParamInput)]) -> Bundle {
        if self.files_in_snapshot.is_none() {
            self.keep_snapshot();
        }
        if let Some(bundle) = &self.last_storable {
            return bundle.clone();
        }
        let mut live = self.control.instance.live().clone();
        let known = live.compiler().sources().paths().count();
        // A value that does not compile would not be heard either.
        inputs.iter().for_each(|(name, input)| _ = live.set_param(name, input));
        let newer = (live.compiler().sources().paths().count() != known)
            .then(|| live.compiler().snapshot().ok());
        newer
            .flatten()
            .as_ref()
            .unwrap_or(&self.snapshot)
            .bundle(live.compiler().all_settings(), &live.patch().params)
    }

    fn try_file(
        &mut self,
        path: PathBuf,
        settings: Vec<Setting>,
        otherwise: SyncStatus,
    ) -> Result<()> {
        let rate_hz = self.control.instance.live().preferred_rate_hz();
        let outcome = self.open(PatchSource::File(path.clone()), settings, rate_hz);
        let status = if outcome.is_ok() { SyncStatus::Playing } else { otherwise };
        self.set_source_file(Some(SourceFile::tried(path, status, self.control.instance.live())));
        outcome
    }

    /// After an error nothing has changed.
    pub(super) fn open(
        &mut self,
        entry: PatchSource,
        settings: Vec<Setting>,
        rate_hz: u32,
    ) -> Result<()> {
        let before = self.bundle(&[]);
        self.control.instance.change(|live| {
            let base = std::mem::take(&mut live.compiler_mut().base_values);
            live.open_with(entry, settings, rate_hz)
                .inspect_err(|_| live.compiler_mut().base_values = base)
        })?;
        (self.wants_engine, self.files_in_snapshot, self.last_storable) =
            (true, None, Some(before));
        Ok(())
    }

    /// Takes a new one if the patch has changed or has read more files. That waits until the
    /// change has been sent.
    fn keep_snapshot(&mut self) {
        let live = self.control.instance.live();
        let (compiler, patch) = (live.compiler(), live.patch());
        let files = Some(compiler.sources().paths().count());
        if std::mem::replace(&mut self.files_in_snapshot, files) == files {
            return;
        }
        let snapshot = compiler.snapshot().and_then(|snapshot| {
            verify(
                &snapshot.bundle(compiler.all_settings(), &patch.params),
                compiler,
                patch.rate_hz,
                &compiler.moved,
            )
            .map(|()| snapshot)
        });
        match snapshot {
            Ok(snapshot) => (self.snapshot, self.last_storable) = (snapshot, None),
            Err(failure) => live.notices().warn(format!(
                "the project cannot store this patch as it is now, and keeps the last that it could: {failure}"
            )),
        }
        let playing = self
            .source_file
            .as_mut()
            .filter(|source_file| source_file.status == SyncStatus::Playing);
        if let (Some(source_file), Some(debouncer)) = (playing, &mut self.debouncer)
            && source_file.files != live.dependencies().paths()
        {
            source_file.files = live.dependencies().paths().to_vec();
            debouncer.watch(&source_file.files);
        }
    }

    pub(super) fn set_source_file(&mut self, source_file: Option<SourceFile>) {
        self.source_file = source_file;
        let Some(source_file) = &self.source_file else { return self.debouncer = None };
        let (live, wake) = (self.control.instance.live(), self.wake.clone());
        let new = || SaveDebouncer::new(Detection::Events, move || wake(), live.notices().clone());
        let debouncer = self.debouncer.get_or_insert_with(new);
        match source_file.status {
            SyncStatus::Playing => debouncer.follow(live.dependencies()),
            _ => debouncer.watch(&source_file.files),
        }
    }
}

/// Sends the adapter's own parts ahead of each change.
struct TrackHost<'a> {
    link: Option<&'a mut AdapterLink>,
    /// Whether those are to include a new engine.
    needs_new_engine: bool,
}

impl Host for TrackHost<'_> {
    fn send(&mut self, instance: &mut InstanceController) -> Result<()> {
        if let Some(link) = &mut self.link {
            link.supply(instance, std::mem::take(&mut self.needs_new_engine))?;
        }
        instance.send()
    }
}
