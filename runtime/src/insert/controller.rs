//! The control thread's half of an insert.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use velour_core::call::{FromValue, Value};
use velour_core::contract::InstructionSet;
use velour_core::data::{Dimension, Quantity};
use velour_core::limits;
use velour_patchlang::{CompiledPatch, DEFAULT_BEAT, Diagnostic, Mover, Setting, check_beat};

use super::home::{Home, Standing};
use super::outlet::{Outlet, Track, foreseen_latency_frames};
use super::processor::InsertProcessor;
use crate::bundle::Bundle;
use crate::compiler::{CachingCompiler, IN_MEMORY};
use crate::error::{Failure, Result};
use crate::instance::{
    Binding, Controller, Detection, Entry, Granted, Knobs, LivePatch, Moves, News, Saves, Turn,
    Wish,
};
use crate::notices::Notices;
use crate::packing::{Snapshot, verify};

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
    pub granted: Vec<Granted>,
    pub failures: Vec<Failure>,
    /// Whether a step after the processor's next call, even one with no frames, can do more.
    pub can_go_on: bool,
}

pub struct InsertController {
    controller: Controller,
    knobs: Knobs,
    outlet: Option<Outlet>,
    track_hz: Option<u32>,
    epoch: Instant,
    /// Whether the next step makes a new engine, if nothing has been heard by then.
    wants_engine: bool,
    snapshot: Snapshot,
    /// How many files had been read when the snapshot was taken, unless it is out of date.
    files_in_snapshot: Option<usize>,
    /// The last that could be stored, while the present patch cannot.
    last_storable: Option<Bundle>,
    home: Option<Home>,
    saves: Option<Saves>,
    wake: Arc<dyn Fn() + Send + Sync>,
}

impl InsertController {
    /// `wake` is called on another thread when a file changes.
    pub fn new(
        bundle: Bundle,
        rate_hz: u32,
        notices: Notices,
        wake: impl Fn() + Send + Sync + 'static,
    ) -> Result<Self> {
        let live = LivePatch::new(CachingCompiler::new(notices), Entry::Bundle(bundle), rate_hz)?;
        Ok(Self {
            snapshot: Snapshot::of(live.compiler())?,
            files_in_snapshot: Some(live.compiler().files.read().len()),
            controller: Controller::new(live, InstructionSet::best()),
            knobs: Knobs::default(),
            outlet: None,
            track_hz: None,
            epoch: Instant::now(),
            wants_engine: false,
            last_storable: None,
            home: None,
            saves: None,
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
        let Some(Track { rate_hz, buses }) = self.outlet.as_ref().map(|outlet| outlet.track) else {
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

    pub fn home(&self) -> Option<(&Path, Standing)> {
        self.home.as_ref().map(|home| (home.path.as_path(), home.standing))
    }

    /// At the rate of the track.
    pub fn latency_frames(&self) -> usize {
        let foreseen =
            || foreseen_latency_frames(self.patch(), self.track_hz.unwrap_or(self.patch().rate_hz));
        self.outlet.as_ref().map_or_else(foreseen, Outlet::latency_frames)
    }

    /// Goes on with a file, which is watched from now on even if it has a mistake.
    pub fn open_file(&mut self, path: &Path) -> Result<()> {
        let path = std::path::absolute(path).map_err(|error| Failure::reading(path, error))?;
        self.try_file(path, Vec::new(), Standing::Awaited)
    }

    /// Goes on with a stored copy of the file at `home`. It is known to compile at `rate_hz` and
    /// `beat_s`.
    pub fn open_bundle(
        &mut self,
        bundle: Bundle,
        rate_hz: u32,
        beat_s: Option<f64>,
        home: Option<PathBuf>,
    ) -> Result<()> {
        let (entry, compiler) = (Entry::Bundle(bundle), self.controller.live_mut().compiler_mut());
        let beat = beat_s.map(|beat_s| Value::Quantity(Quantity::seconds(beat_s)));
        let beat = beat.filter(|beat| check_beat(beat).is_ok()).map(|beat| (Mover::Beat, beat));
        let before = std::mem::replace(&mut compiler.moved, beat.into_iter().collect());
        let opened = self.open(entry.clone(), Vec::new(), self.track_hz.unwrap_or(rate_hz));
        opened
            .or_else(|_| self.open(entry, Vec::new(), rate_hz))
            .inspect_err(|_| self.controller.live_mut().compiler_mut().moved = before)?;
        self.knobs.forget();
        self.keep_snapshot();
        self.settle_at(
            home.map(|path| Home::compared(path, &self.snapshot, self.controller.live())),
        );
        Ok(())
    }

    /// Goes on with another version of a bundle, and with the params as they are set.
    pub fn edit_into(&mut self, bundle: Bundle) -> Result<()> {
        let live = self.controller.live();
        let (settings, rate_hz) =
            (live.compiler().settings_in(Path::new(IN_MEMORY)), live.preferred_rate_hz());
        self.open(Entry::Bundle(bundle), settings, rate_hz)
    }

    /// Goes on with the file as it is now, and with the params as they are set.
    pub fn take_file(&mut self) -> Result<()> {
        let Some(Home { path, standing, .. }) = self.home.take() else { return Ok(()) };
        let compiler = self.controller.live().compiler();
        let (settings, otherwise) = match standing {
            Standing::Playing => (compiler.settings.clone(), standing),
            Standing::Awaited => (Vec::new(), standing),
            _ => (compiler.settings_beside(&path), Standing::Changed),
        };
        self.try_file(path, settings, otherwise)
    }

    /// If a save is over, how it went. A file that was missing is not taken when it turns up.
    pub fn take_save(&mut self) -> Option<Result<()>> {
        self.saves.as_mut()?.take_finished()?;
        let home = self.home.as_ref().filter(|home| !home.is_as_compared())?;
        let is_gone = home.standing == Standing::Same && !home.path.exists();
        if home.standing != Standing::Missing && !is_gone {
            return Some(self.take_file());
        }
        let home = Home::compared(home.path.clone(), &self.snapshot, self.controller.live());
        self.settle_at(Some(home));
        Some(Ok(()))
    }

    /// Has the audio thread move these, where it can. It holds from the next change of the program on.
    pub fn bind(&mut self, mut faders: Vec<Binding>, tempo_key: usize) {
        let position = 60.0 / self.beat_s().unwrap_or(DEFAULT_BEAT.amount_at(1.0));
        faders.push(Binding { mover: Mover::Beat, key: tempo_key, position });
        self.controller.set_moves(Moves::Hosted(faders));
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
    pub fn wish(&mut self, wish: Wish) {
        match wish {
            Wish::Move(mover, value) if !self.patch().uses_beat => {
                self.controller.live_mut().compiler_mut().put(mover, value);
            }
            wish => self.knobs.push(wish),
        }
    }

    /// Compiles for the rate of a track. A patch that cannot have it keeps its own.
    pub fn set_rate(&mut self, track_hz: u32) {
        self.track_hz = Some(track_hz);
        let rate_hz = track_hz.clamp(*limits::RATE_HZ.start(), *limits::RATE_HZ.end());
        _ = self.controller.live_mut().set_rate(rate_hz);
    }

    pub fn activate(&mut self, track: Track) -> Result<InsertProcessor> {
        self.deactivate();
        self.set_rate(track.rate_hz);
        let (outlet, processor) = Outlet::new(&mut self.controller, track)?;
        (self.outlet, self.wants_engine) = (Some(outlet), false);
        Ok(processor)
    }

    /// Has the next silent step make a new engine, whose clocks start from zero.
    pub fn start_afresh(&mut self) {
        self.wants_engine = true;
    }

    pub fn deactivate(&mut self) {
        self.outlet = None;
        self.controller.disconnect();
    }

    /// Frees what the processor has retired, grants the wishes that are due, and sends what it can.
    pub fn step(&mut self, pacing: Pacing) -> Step {
        let mut step = Step::default();
        for news in self.controller.poll() {
            if let News::BlewUp(fault) = news {
                step.failures.push(fault.into());
            }
        }
        let was_ready = self.controller.is_ready();
        match pacing {
            Pacing::Silent => step.granted = self.knobs.apply_all(&mut self.controller),
            Pacing::RealTime => self.knobs.set_lockstep(None),
            Pacing::Lockstep(time) => self.knobs.set_lockstep(Some(self.epoch + time)),
        }
        loop {
            let is_afresh = std::mem::take(&mut self.wants_engine) && pacing == Pacing::Silent;
            let supplied =
                self.outlet.as_mut().map(|outlet| outlet.supply(&mut self.controller, is_afresh));
            step.failures
                .extend(supplied.unwrap_or(Ok(())).and_then(|()| self.controller.send()).err());
            let Some(granted) = self.knobs.apply(&mut self.controller) else { break };
            step.granted.extend(granted);
        }
        step.can_go_on = was_ready && !self.controller.is_ready();
        if step
            .granted
            .iter()
            .any(|(wish, _)| matches!(wish, Wish::Turn(_, Turn::Text(_) | Turn::Value(_))))
        {
            self.files_in_snapshot = None;
        }
        if step.granted.iter().any(|(_, outcome)| outcome.is_ok())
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
            || self.outlet.as_ref().is_some_and(Outlet::is_busy)
            || self.knobs.wait().is_some()
    }

    /// How soon there is more to do, whatever the processor does.
    pub fn wait(&mut self, pacing: Pacing) -> Option<Duration> {
        let for_save = self.saves.as_mut().is_some_and(Saves::is_under_way).then_some(SAVE_POLL);
        self.knobs.wait().filter(|_| pacing == Pacing::RealTime).into_iter().chain(for_save).min()
    }

    /// What plays, as it would be after `turns`, whatever its files hold by now.
    pub fn bundle(&mut self, turns: &[(String, Turn)]) -> Bundle {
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
        turns.iter().for_each(|(name, turn)| _ = live.turn(name, turn));
        let newer = (live.compiler().files.read().len() != known)
            .then(|| Snapshot::of(live.compiler()).ok());
        newer.flatten().as_ref().unwrap_or(&self.snapshot).bundle(live.compiler(), live.patch())
    }

    fn try_file(
        &mut self,
        path: PathBuf,
        settings: Vec<Setting>,
        otherwise: Standing,
    ) -> Result<()> {
        let rate_hz = self.controller.live().preferred_rate_hz();
        let outcome = self.open(Entry::File(path.clone()), settings, rate_hz);
        let standing = if outcome.is_ok() { Standing::Playing } else { otherwise };
        self.settle_at(Some(Home::tried(path, standing, self.controller.live())));
        outcome
    }

    /// After an error nothing has changed.
    fn open(&mut self, entry: Entry, settings: Vec<Setting>, rate_hz: u32) -> Result<()> {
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
        let snapshot = Snapshot::of(compiler).and_then(|snapshot| {
            verify(&snapshot.bundle(compiler, patch), compiler, patch.rate_hz, &compiler.moved)
                .map(|()| snapshot)
        });
        match snapshot {
            Ok(snapshot) => (self.snapshot, self.last_storable) = (snapshot, None),
            Err(failure) => live.notices().warn(format!(
                "the project cannot store this patch as it is now, and keeps the last that it could: {failure}"
            )),
        }
        let playing = self.home.as_mut().filter(|home| home.standing == Standing::Playing);
        if let (Some(home), Some(saves)) = (playing, &mut self.saves)
            && home.files != live.files()
        {
            home.files = live.files().to_vec();
            saves.watch(&home.files);
        }
    }

    fn settle_at(&mut self, home: Option<Home>) {
        self.home = home;
        let Some(home) = &self.home else { return self.saves = None };
        let (live, wake) = (self.controller.live(), self.wake.clone());
        let new = || Saves::new(Detection::Events, move || wake(), live.notices().clone());
        let saves = self.saves.get_or_insert_with(new);
        saves.watch(&home.files);
        // A save may have come between reading a file and watching it.
        if home.standing == Standing::Playing && live.has_changed_on_disk() {
            saves.record(Instant::now());
        }
    }
}
