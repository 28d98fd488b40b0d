//! The control thread's half of an insert.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use velour_core::call::{FromValue, Value};
use velour_core::contract::InstructionSet;
use velour_core::data::{Dimension, Quantity};
use velour_core::limits;
use velour_patchlang::{CompiledPatch, DEFAULT_BEAT, Diagnostic, ParamId, Setting, check_beat};

use super::link::{AdapterLink, TrackLayout, foreseen_latency_frames};
use super::processor::AdapterProcessor;
use super::source_file::{SourceFile, SyncStatus};
use crate::bundle::Bundle;
use crate::compiler::{CachingCompiler, IN_MEMORY};
use crate::error::{Failure, Result};
use crate::instance::{
    Applied, Controller, Detection, HostBinding, LivePatch, ParamChange, ParamDriver, ParamInput,
    ParamQueue, PatchSource, ProcessorEvent, SaveDebouncer,
};
use crate::notices::Notices;
use crate::packing::{BundleSnapshot, verify};

const SAVE_POLL: Duration = Duration::from_millis(2);

/// How a step stands to the sound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pacing {
    /// Nothing has been heard yet, so there is nothing to glide or fade from.
    Silent,
    /// The processor runs meanwhile.
    RealTime,
    /// The processor waits, after so much sound. The same steps give the same samples.
    Lockstep(Duration),
}

#[derive(Default)]
pub struct Step {
    pub applied: Vec<Applied>,
    pub failures: Vec<Failure>,
    /// Whether a step after the processor's next call, even one with no frames, can do more.
    pub can_go_on: bool,
}

pub struct AdapterController {
    controller: Controller,
    param_queue: ParamQueue,
    link: Option<AdapterLink>,
    track_hz: Option<u32>,
    epoch: Instant,
    /// Whether the next step makes a new engine, if nothing has been heard by then.
    wants_engine: bool,
    snapshot: BundleSnapshot,
    /// How many files had been read when the snapshot was taken, unless it is out of date.
    files_in_snapshot: Option<usize>,
    /// The last that could be stored, while the present patch cannot.
    last_storable: Option<Bundle>,
    source_file: Option<SourceFile>,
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
        let live =
            LivePatch::new(CachingCompiler::new(notices), PatchSource::Bundle(bundle), rate_hz)?;
        Ok(Self {
            snapshot: BundleSnapshot::of(live.compiler())?,
            files_in_snapshot: Some(live.compiler().files.read().len()),
            controller: Controller::new(live, InstructionSet::best()),
            param_queue: ParamQueue::default(),
            link: None,
            track_hz: None,
            epoch: Instant::now(),
            wants_engine: false,
            last_storable: None,
            source_file: None,
            debouncer: None,
            wake: Arc::new(wake),
        })
    }

    pub fn patch(&self) -> &CompiledPatch {
        self.controller.patch()
    }

    /// The name of its file.
    pub fn name(&self) -> String {
        let name = self.controller.live().name();
        Path::new(&name).file_stem().unwrap_or_default().to_string_lossy().into()
    }

    /// The lines of comment that its text begins with.
    pub fn about(&self) -> String {
        let text = self.controller.live().compiler().kept_text().unwrap_or_default();
        let lines = text.lines().map_while(|line| line.strip_prefix('#')).map(str::trim);
        lines.collect::<Vec<_>>().join(" ")
    }

    pub fn notices(&self) -> &Notices {
        self.controller.live().notices()
    }

    pub fn warnings(&self) -> &[Diagnostic] {
        self.controller.live().warnings()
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
        on_rate.into_iter().chain(buses.remarks(&patch.program)).collect()
    }

    /// Once a tempo has been granted.
    pub fn beat_s(&self) -> Option<f64> {
        Quantity::from_value(self.controller.live().moved_beat()?)?.amount_in(Dimension::TIME)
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
        self.try_file(path, Vec::new(), SyncStatus::Awaited)
    }

    /// Goes on with a stored copy of the file at `home`. It is known to compile at `rate_hz` and
    /// `beat_s`.
    pub fn open_bundle(
        &mut self,
        bundle: Bundle,
        rate_hz: u32,
        beat_s: Option<f64>,
        source_file: Option<PathBuf>,
    ) -> Result<()> {
        let (entry, compiler) =
            (PatchSource::Bundle(bundle), self.controller.live_mut().compiler_mut());
        let beat = beat_s.map(|beat_s| Value::Quantity(Quantity::seconds(beat_s)));
        let beat = beat.filter(|beat| check_beat(beat).is_ok()).map(|beat| (ParamId::Beat, beat));
        let before = std::mem::replace(&mut compiler.moved, beat.into_iter().collect());
        let opened = self.open(entry.clone(), Vec::new(), self.track_hz.unwrap_or(rate_hz));
        opened
            .or_else(|_| self.open(entry, Vec::new(), rate_hz))
            .inspect_err(|_| self.controller.live_mut().compiler_mut().moved = before)?;
        self.param_queue.forget();
        self.keep_snapshot();
        self.settle_at(
            source_file
                .map(|path| SourceFile::compared(path, &self.snapshot, self.controller.live())),
        );
        Ok(())
    }

    /// Goes on with another version of a bundle, and with the params as they are set.
    pub fn edit_into(&mut self, bundle: Bundle) -> Result<()> {
        let live = self.controller.live();
        let (settings, rate_hz) =
            (live.compiler().settings_in(Path::new(IN_MEMORY)), live.preferred_rate_hz());
        self.open(PatchSource::Bundle(bundle), settings, rate_hz)
    }

    /// Goes on with the file as it is now, and with the params as they are set.
    pub fn take_file(&mut self) -> Result<()> {
        let Some(SourceFile { path, status, .. }) = self.source_file.take() else { return Ok(()) };
        let compiler = self.controller.live().compiler();
        let (settings, otherwise) = match status {
            SyncStatus::Playing => (compiler.settings.clone(), status),
            SyncStatus::Awaited => (Vec::new(), status),
            _ => (compiler.settings_beside(&path), SyncStatus::Changed),
        };
        self.try_file(path, settings, otherwise)
    }

    /// If a save is over, how it went. A file that was missing is not taken when it turns up.
    pub fn take_save(&mut self) -> Option<Result<()>> {
        self.debouncer.as_mut()?.take_finished()?;
        let source_file =
            self.source_file.as_ref().filter(|source_file| !source_file.is_as_compared())?;
        let is_gone = source_file.status == SyncStatus::Same && !source_file.path.exists();
        if source_file.status != SyncStatus::Missing && !is_gone {
            return Some(self.take_file());
        }
        let source_file =
            SourceFile::compared(source_file.path.clone(), &self.snapshot, self.controller.live());
        self.settle_at(Some(source_file));
        Some(Ok(()))
    }

    /// Has the audio thread move these, where it can. It holds from the next change of the program on.
    pub fn bind(&mut self, mut faders: Vec<HostBinding>, tempo_key: usize) {
        let position = 60.0 / self.beat_s().unwrap_or(DEFAULT_BEAT.amount_at(1.0));
        faders.push(HostBinding { param_id: ParamId::Beat, key: tempo_key, position });
        self.controller.set_driver(ParamDriver::Hosted(faders));
    }

    /// Gives the audio thread the faster engine that it has asked for, if it has. That changes no
    /// bit of a bounce, so it can be done at any time. Gives the patch if all its params have
    /// come to rest.
    pub fn serve_request(&mut self) -> Option<LivePatch> {
        self.controller.serve_request()
    }

    pub fn live(&self) -> &LivePatch {
        self.controller.live()
    }

    /// A later step grants it.
    pub fn queue(&mut self, change: ParamChange) {
        match change {
            ParamChange::Override(param_id, value) if !self.patch().uses_beat => {
                self.controller.live_mut().compiler_mut().put(param_id, value);
            }
            change => self.param_queue.push(change),
        }
    }

    /// Compiles for the rate of a track. A patch that cannot have it keeps its own.
    pub fn set_rate(&mut self, track_hz: u32) {
        self.track_hz = Some(track_hz);
        let rate_hz = track_hz.clamp(*limits::RATE_HZ.start(), *limits::RATE_HZ.end());
        _ = self.controller.live_mut().set_rate(rate_hz);
    }

    pub fn activate(&mut self, track: TrackLayout) -> Result<AdapterProcessor> {
        self.deactivate();
        self.set_rate(track.rate_hz);
        let (link, processor) = AdapterLink::new(&mut self.controller, track)?;
        (self.link, self.wants_engine) = (Some(link), false);
        Ok(processor)
    }

    /// Has the next silent step make a new engine, whose clocks start from zero.
    pub fn start_afresh(&mut self) {
        self.wants_engine = true;
    }

    pub fn deactivate(&mut self) {
        self.link = None;
        self.controller.disconnect();
    }

    /// Frees what the processor has retired, grants the wishes that are due, and sends what it can.
    pub fn step(&mut self, pacing: Pacing) -> Step {
        let mut step = Step::default();
        for event in self.controller.poll() {
            if let ProcessorEvent::BlewUp(fault) = event {
                step.failures.push(fault.into());
            }
        }
        let was_ready = self.controller.is_ready();
        match pacing {
            Pacing::Silent => step.applied = self.param_queue.apply_all(&mut self.controller),
            Pacing::RealTime => self.param_queue.set_lockstep(None),
            Pacing::Lockstep(time) => self.param_queue.set_lockstep(Some(self.epoch + time)),
        }
        loop {
            let is_afresh = std::mem::take(&mut self.wants_engine) && pacing == Pacing::Silent;
            let supplied =
                self.link.as_mut().map(|link| link.supply(&mut self.controller, is_afresh));
            step.failures
                .extend(supplied.unwrap_or(Ok(())).and_then(|()| self.controller.send()).err());
            let Some(applied) = self.param_queue.apply(&mut self.controller) else { break };
            step.applied.extend(applied);
        }
        step.can_go_on = was_ready && !self.controller.is_ready();
        if step.applied.iter().any(|(change, _)| {
            matches!(change, ParamChange::Set(_, ParamInput::Text(_) | ParamInput::Value(_)))
        }) {
            self.files_in_snapshot = None;
        }
        if step.applied.iter().any(|(_, outcome)| outcome.is_ok())
            || self.files_in_snapshot.is_none()
        {
            self.keep_snapshot();
        }
        step
    }

    /// Whether there will be more to do once the processor has got further.
    pub fn is_busy(&mut self) -> bool {
        !self.controller.is_settled()
            || self.controller.link().is_some_and(|link| link.deadlines().next().is_some())
            || self.link.as_ref().is_some_and(AdapterLink::is_busy)
            || self.param_queue.wait().is_some()
    }

    /// How soon there is more to do, whatever the processor does.
    pub fn wait(&mut self, pacing: Pacing) -> Option<Duration> {
        let for_save =
            self.debouncer.as_mut().is_some_and(SaveDebouncer::is_under_way).then_some(SAVE_POLL);
        self.param_queue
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
        let mut live = self.controller.live().clone();
        live.compiler_mut().return_to_kept_text();
        let known = live.compiler().files.read().len();
        // A value that does not compile would not be heard either.
        inputs.iter().for_each(|(name, input)| _ = live.set_param(name, input));
        let newer = (live.compiler().files.read().len() != known)
            .then(|| BundleSnapshot::of(live.compiler()).ok());
        newer.flatten().as_ref().unwrap_or(&self.snapshot).bundle(live.compiler(), live.patch())
    }

    fn try_file(
        &mut self,
        path: PathBuf,
        settings: Vec<Setting>,
        otherwise: SyncStatus,
    ) -> Result<()> {
        let rate_hz = self.controller.live().preferred_rate_hz();
        let outcome = self.open(PatchSource::File(path.clone()), settings, rate_hz);
        let status = if outcome.is_ok() { SyncStatus::Playing } else { otherwise };
        self.settle_at(Some(SourceFile::tried(path, status, self.controller.live())));
        outcome
    }

    /// After an error nothing has changed.
    fn open(&mut self, entry: PatchSource, settings: Vec<Setting>, rate_hz: u32) -> Result<()> {
        let before = self.bundle(&[]);
        self.controller.change(|live| live.open_with(entry, settings, rate_hz))?;
        (self.wants_engine, self.files_in_snapshot, self.last_storable) =
            (true, None, Some(before));
        Ok(())
    }

    /// Takes a new one if the patch has changed or has read more files. That waits until the
    /// change has been sent.
    fn keep_snapshot(&mut self) {
        self.controller.live_mut().compiler_mut().return_to_kept_text();
        let live = self.controller.live();
        let (compiler, patch) = (live.compiler(), live.patch());
        let files = Some(compiler.files.read().len());
        if std::mem::replace(&mut self.files_in_snapshot, files) == files {
            return;
        }
        let snapshot = BundleSnapshot::of(compiler).and_then(|snapshot| {
            verify(&snapshot.bundle(compiler, patch), compiler, patch.rate_hz, &compiler.moved)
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
            && source_file.files != live.files()
        {
            source_file.files = live.files().to_vec();
            debouncer.watch(&source_file.files);
        }
    }

    fn settle_at(&mut self, source_file: Option<SourceFile>) {
        self.source_file = source_file;
        let Some(source_file) = &self.source_file else { return self.debouncer = None };
        let (live, wake) = (self.controller.live(), self.wake.clone());
        let new = || SaveDebouncer::new(Detection::Events, move || wake(), live.notices().clone());
        let debouncer = self.debouncer.get_or_insert_with(new);
        debouncer.watch(&source_file.files);
        // A save may have come between reading a file and watching it.
        if source_file.status == SyncStatus::Playing && live.has_changed_on_disk() {
            debouncer.record(Instant::now());
        }
    }
}
