//! All of an instance that may allocate: its patch, its params and its messages. The worker and the
//! host's main thread take turns at it.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use velour_files::Result;
use velour_patchlang::ParamId;
use velour_runtime::control_loop::{Pacing, Report};
use velour_runtime::instance::{ParamChange, ParamInput};
use velour_runtime::io_layout::Buses;
use velour_runtime::packing;

use super::params::{Params, faders, names};
use super::problem_log::{ProblemLog, ProblemSource, explained, with_source};
use super::slots::Slots;
use super::state::{Extras, StoredState};
use crate::adapter::{AdapterController, AdapterProcessor, SyncStatus, TrackLayout};
use crate::guard::lock;
use crate::product::{Product, example};
use crate::shared::{Notification, ParamSlot, Shared, SharedValues, WindowCommand, WindowState};

/// With the bypass that makes 64, which is the most that Ableton Live lists by itself.
pub const LOADER_SLOTS: usize = 63;

pub struct Session {
    product: Arc<Product>,
    shared: Arc<Shared>,
    adapter: AdapterController,
    params: Params,
    problem_log: ProblemLog,
    /// A state that could not be read, and why.
    unreadable: Option<(Vec<u8>, String)>,
    has_newer_built_in: bool,
    latency_frames: usize,
    is_view_outdated: bool,
    /// Whether the worker has something to do when its sleep is over.
    is_waiting: bool,
    /// For the host, once the view shows it.
    notifications: Vec<Notification>,
}

impl Session {
    pub fn new(product: Arc<Product>, shared: Arc<Shared>) -> Result<Self> {
        let ((problem_log, notices), woken) = (ProblemLog::new(), shared.clone());
        let adapter =
            AdapterController::new(product.patch.clone(), product.rate_hz, notices, move || {
                woken.mailbox.ring()
            })?;
        let slots = match product.is_loader {
            true => Slots::free(LOADER_SLOTS),
            false => Slots::fixed(&names(&faders(adapter.patch()))),
        };
        let mut session = Self {
            latency_frames: adapter.latency_frames(),
            product,
            shared,
            adapter,
            params: Params::new(slots),
            problem_log,
            unreadable: None,
            has_newer_built_in: false,
            is_view_outdated: true,
            is_waiting: true,
            notifications: Vec::new(),
        };
        session.adopt(Ok(()));
        session.notifications.clear();
        session.publish();
        Ok(session)
    }

    pub fn own_buses(&self) -> Buses {
        Buses::of(&self.adapter.patch().program)
    }

    /// One turn of the worker. Gives how long it may sleep.
    pub fn work(&mut self, is_requested: bool) -> Option<Duration> {
        let was_awaited = matches!(self.adapter.source_file(), Some((_, SyncStatus::Awaited)));
        let (commands, saved) = (self.shared.take_commands(), self.adapter.take_save());
        // The file that the user chose in its place has come to compile.
        self.unreadable.take_if(|_| was_awaited && matches!(saved, Some(Ok(()))));
        let is_edited = saved.is_some() || !commands.is_empty();
        saved.into_iter().for_each(|outcome| self.adopt(outcome));
        commands.into_iter().for_each(|command| self.handle_command(command));
        // A step at a frame that the audio thread has not named would make a bounce unrepeatable.
        let is_due = !self.shared.mailbox.is_lockstep.load(SeqCst) && self.is_waiting;
        if is_requested || is_edited || is_due {
            self.step(self.shared.mailbox.pacing());
        }
        if is_edited {
            self.shared.announce(Notification::State);
        }
        self.adapter
            .serve_request()
            .into_iter()
            .for_each(|rested| self.shared.tail_analyser.follow(rested));
        let wait = self.adapter.wait(self.shared.mailbox.pacing());
        self.is_waiting = wait.is_some();
        wait
    }

    /// While there is no processor: takes the host's values and rate, which the latency depends on.
    pub fn prepare(&mut self, rate_hz: u32) {
        self.shared.values.ask_for_what_is_shown();
        self.adapter.set_rate(rate_hz);
        self.is_view_outdated = true;
        self.step(Pacing::Silent);
    }

    pub fn activate(&mut self, track: TrackLayout) -> Option<AdapterProcessor> {
        self.deactivate();
        self.prepare(track.rate_hz);
        self.adapter.bind(self.params.bindings(), SharedValues::TEMPO_KEY);
        let processor = self.adapter.activate(track);
        let processor = processor.map_err(|failure| {
            self.problem_log.record(ProblemSource::Sound, Err(explained(failure)))
        });
        self.step(Pacing::Silent);
        processor.ok()
    }

    pub fn deactivate(&mut self) {
        self.adapter.deactivate();
        self.shared.mailbox.has_sounded.store(false, SeqCst);
        self.shared.mailbox.is_lockstep.store(false, SeqCst);
    }

    pub fn save(&mut self) -> Option<Vec<u8>> {
        if let Some((bytes, _)) = &self.unreadable {
            return Some(bytes.clone());
        }
        let values = &self.shared.values;
        let extras = Extras {
            file: self.adapter.source_file().map(|(path, _)| path.into()),
            rate_hz: self.adapter.patch().rate_hz,
            beat_s: self.adapter.beat_s().filter(|_| self.adapter.patch().uses_beat),
            slots: self.params.stored(values),
            bypass: values.shown(ParamSlot::BYPASS) >= 0.5,
            window: *lock(&self.shared.window_size),
            ..Extras::default()
        };
        StoredState { bundle: self.adapter.bundle(&self.params.outstanding(values)), extras }
            .into_bytes()
            .ok()
    }

    /// The bytes are kept until they have been read, so even a panic loses nothing.
    pub fn load(&mut self, bytes: &[u8]) {
        self.unreadable = Some((bytes.into(), "reading it has failed".into()));
        self.unreadable = self.restore(bytes).err().map(|why| (bytes.into(), why));
        self.is_view_outdated = true;
        self.step(self.shared.mailbox.pacing());
    }

    pub fn report_fault(&mut self, message: String) {
        self.problem_log.record(ProblemSource::Velour, Err(message));
        self.publish();
    }

    fn restore(&mut self, bytes: &[u8]) -> Result<(), String> {
        let StoredState { bundle, extras } = StoredState::read(bytes)?;
        let is_built_in = bundle
            .files
            .iter()
            .all(|(name, file)| self.product.patch.files.get(name) == Some(file));
        let opened = self.adapter.open_bundle(bundle, extras.rate_hz, extras.beat_s, extras.file);
        opened.map_err(|failure| format!("its patch does not compile:\n{}", explained(failure)))?;
        self.params.restore(&extras.slots, &self.shared.values);
        self.shared.values.set(ParamSlot::BYPASS, extras.bypass.into());
        *lock(&self.shared.window_size) = extras.window;
        self.adopt(Ok(()));
        self.has_newer_built_in = !self.product.is_loader && !is_built_in;
        Ok(())
    }

    fn handle_command(&mut self, command: WindowCommand) {
        let outcome = match command {
            WindowCommand::OpenExample(name) => {
                let Some(bundle) = example(name) else { return };
                self.adapter.open_bundle(bundle, self.product.rate_hz, self.adapter.beat_s(), None)
            }
            WindowCommand::OpenFile(path) => self.adapter.open_file(&path),
            WindowCommand::TakeNewer if self.has_newer_built_in => {
                self.adapter.edit_into(self.product.patch.clone())
            }
            WindowCommand::TakeNewer => self.adapter.take_file(),
            WindowCommand::WriteInto(folder) => self.write_into(&folder),
            WindowCommand::Set { name, text } => {
                return self.adapter.queue(ParamChange::Set(name, ParamInput::Text(text)));
            }
            WindowCommand::DropUnreadable => Ok(()),
        };
        if outcome.is_ok() {
            (self.unreadable, self.has_newer_built_in) = (None, false);
        }
        self.adopt(outcome);
    }

    fn write_into(&mut self, folder: &Path) -> Result<()> {
        let bundle = self.adapter.bundle(&self.params.outstanding(&self.shared.values));
        let paths = packing::unpack_bundle(bundle, folder, self.adapter.notices())?;
        paths.first().map_or(Ok(()), |patch| self.adapter.open_file(patch))
    }

    /// After an attempt at another patch.
    fn adopt(&mut self, outcome: Result<()>) {
        self.is_view_outdated = true;
        if let Err(failure) = outcome {
            return self.problem_log.record(ProblemSource::Text, Err(explained(failure)));
        }
        self.problem_log.begin_again();
        let remarks = self.params.adopt(self.adapter.patch(), &self.shared.values);
        remarks.into_iter().for_each(|remark| self.problem_log.remark(remark));
        self.params.second_tries().into_iter().for_each(|change| self.adapter.queue(change));
        self.shared.tail_analyser.follow(self.adapter.live().clone());
        self.notifications.extend([Notification::Params, Notification::Values]);
    }

    fn step(&mut self, pacing: Pacing) {
        let shared = self.shared.clone();
        self.read_audio_flags();
        let (mut changes, mut can_go_on) = (self.params.changes(&shared.values), false);
        loop {
            changes.into_iter().for_each(|change| self.adapter.queue(change));
            self.adapter.bind(self.params.bindings(), SharedValues::TEMPO_KEY);
            let tick = self.adapter.tick(pacing);
            let (mut has_changed, mut failures) = (false, Vec::new());
            for report in tick.reports {
                match report {
                    Report::Applied(change, outcome) => {
                        has_changed |= outcome.is_ok();
                        self.params.record(&change, outcome.is_ok());
                        let source = ProblemSource::Param(match change.param_id() {
                            ParamId::Param(name) => name,
                            ParamId::Beat => String::new(),
                        });
                        self.problem_log.record(source, outcome.map_err(explained));
                    }
                    Report::BlewUp(fault) => failures.push(fault.into()),
                    Report::Refused(failure) => failures.push(failure),
                    _ => {}
                }
            }
            if has_changed {
                self.problem_log.record(ProblemSource::Sound, Ok(()));
                shared.tail_analyser.follow(self.adapter.live().clone());
                if self.params.follow(self.adapter.patch(), &shared.values) {
                    self.notifications.extend([Notification::Params, Notification::Values]);
                }
            }
            failures.into_iter().for_each(|failure| {
                self.problem_log.record(ProblemSource::Sound, Err(explained(failure)))
            });
            (can_go_on, self.is_view_outdated) =
                (can_go_on || tick.has_sent_swap, self.is_view_outdated || has_changed);
            changes = if has_changed { self.params.second_tries() } else { Vec::new() };
            if changes.is_empty() {
                break;
            }
        }
        shared.mailbox.can_go_on.store(can_go_on, SeqCst);
        shared.mailbox.is_busy.store(self.adapter.is_busy(), SeqCst);
        self.publish();
    }

    fn read_audio_flags(&mut self) {
        let mailbox = &self.shared.mailbox;
        if mailbox.wants_new_engine.swap(false, SeqCst) {
            self.adapter.request_new_engine();
        }
        if mailbox.has_bad_input.swap(false, SeqCst) {
            self.problem_log.remark("the input had samples that were not finite or over +80 dBFS, and they were made silent".into());
        }
        if mailbox.has_failed.swap(false, SeqCst) {
            let message = "Velour has met a fault of its own, and is silent until the host activates it again";
            self.problem_log.record(ProblemSource::Velour, Err(message.into()));
        }
    }

    fn publish(&mut self) {
        let (latency_frames, patch) = (self.adapter.latency_frames(), self.adapter.patch());
        if std::mem::replace(&mut self.latency_frames, latency_frames) != latency_frames {
            self.notifications.push(Notification::Latency);
            self.is_view_outdated = true;
        }
        if self.problem_log.collect() | std::mem::take(&mut self.is_view_outdated) {
            let warnings = self.adapter.warnings().iter().map(with_source);
            self.shared.show(WindowState {
                name: self.adapter.name(),
                about: self.adapter.about(),
                source_file: self.adapter.source_file().map(|(path, status)| (path.into(), status)),
                has_newer_built_in: self.has_newer_built_in,
                is_loader: self.product.is_loader,
                controls: self.params.controls(patch),
                mistakes: self.problem_log.mistakes(),
                remarks: warnings
                    .chain(self.problem_log.remarks().iter().cloned())
                    .chain(self.adapter.remarks())
                    .collect(),
                unreadable: self.unreadable.as_ref().map(|(_, why)| why.clone()),
                rate_hz: patch.rate_hz,
                latency_frames,
            });
        }
        self.notifications.drain(..).for_each(|one| self.shared.announce(one));
    }
}
