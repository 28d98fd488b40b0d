//! All of an instance that may allocate: its patch, its params and its messages. The worker and the
//! host's main thread take turns at it.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use velour_files::Result;
use velour_patchlang::ParamId;
use velour_runtime::control_loop::{Pacing, Report};
use velour_runtime::io_layout::Buses;

use super::history::History;
use super::import::FitJob;
use super::params::{Params, faders, names};
use super::problem_log::{ProblemLog, ProblemSource, explained, with_source};
use super::slots::Slots;
use super::snapshot::{ChosenPreset, Snapshot};
use super::state::{Extras, MixLock, StoredState};
use crate::adapter::{AdapterController, AdapterProcessor, EditorSource, SyncStatus, TrackLayout};
use crate::guard::lock;
use crate::product::Product;
use crate::shared::{
    Notification, Origin, ParamSlot, Question, Shared, SharedValues, WindowCommand, WindowState,
};
use crate::user_folder::UserPreset;

/// With the bypass that makes 64, which is the most that Ableton Live lists by itself.
pub const LOADER_SLOTS: usize = 63;

pub struct Session {
    pub(super) product: Arc<Product>,
    pub(super) shared: Arc<Shared>,
    pub(super) adapter: AdapterController,
    pub(super) params: Params,
    pub(super) problem_log: ProblemLog,
    pub(super) origin: Origin,
    pub(super) editor: Arc<EditorSource>,
    pub(super) preset: Option<ChosenPreset>,
    pub(super) user_presets: Vec<UserPreset>,
    pub(super) recent_files: Vec<PathBuf>,
    pub(super) mix_lock: MixLock,
    /// The patches that have been left for another, as they were then.
    pub(super) left: Vec<Snapshot>,
    pub(super) history: History,
    /// Of A and B.
    pub(super) other_side: Option<Snapshot>,
    pub(super) other_history: History,
    pub(super) is_side_b: bool,
    /// With the command that waits for its answer.
    pub(super) question: Option<(Question, WindowCommand)>,
    pub(super) fit: Option<FitJob>,
    /// A state that could not be read, and why.
    pub(super) unreadable: Option<(Vec<u8>, String)>,
    pub(super) is_view_outdated: bool,
    /// For the host, once the view shows it.
    pub(super) notifications: Vec<Notification>,
    latency_frames: usize,
    /// Whether the worker has something to do when its sleep is over.
    is_waiting: bool,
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
        let (preset, user_presets, recent_files, mix_lock, left, history) = Default::default();
        let (other_side, other_history, is_side_b, question, fit, unreadable) = Default::default();
        let mut session = Self {
            latency_frames: adapter.latency_frames(),
            origin: Origin::Stored(adapter.name()),
            editor: adapter.editor_source().into(),
            product,
            shared,
            adapter,
            params: Params::new(slots),
            problem_log,
            preset,
            user_presets,
            recent_files,
            mix_lock,
            left,
            history,
            other_side,
            other_history,
            is_side_b,
            question,
            fit,
            unreadable,
            is_view_outdated: true,
            is_waiting: true,
            notifications: Vec::new(),
        };
        session.origin = session.origin_by_name();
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
        if let Some(outcome) = saved {
            // A locked `mix` has waited for that file too.
            let remark = (was_awaited && outcome.is_ok()).then(|| self.restore_mix()).flatten();
            self.adopt(outcome);
            remark.into_iter().for_each(|remark| self.problem_log.remark(remark));
            self.notifications.push(Notification::State);
        }
        for command in commands {
            // A command starts from the values that the host and the knobs have by now.
            self.step(self.shared.mailbox.pacing());
            self.handle_command(command, false);
        }
        // A step at a frame that the audio thread has not named would make a bounce unrepeatable.
        let is_due = !self.shared.mailbox.is_lockstep.load(SeqCst) && self.is_waiting;
        if is_requested || is_edited || is_due {
            self.step(self.shared.mailbox.pacing());
        }
        if is_edited {
            self.shared.wake_host();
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

    pub fn save(&mut self, with_tail: bool) -> Option<Vec<u8>> {
        if let Some((bytes, _)) = &self.unreadable {
            return Some(bytes.clone());
        }
        let extras = Extras {
            slots: self.params.stored(&self.shared.values),
            bypass: self.shared.values.shown(ParamSlot::BYPASS) >= 0.5,
            window: *lock(&self.shared.window_size),
            mix_lock: self.mix_lock.clone(),
            is_side_b: self.is_side_b,
            tail_s: Some(self.shared.tail_analyser.tail_s())
                .filter(|tail| with_tail && tail.is_finite()),
        };
        let (other_side, left) = (self.other_side.clone(), self.left.clone());
        StoredState { playing: self.snapshot(), other_side, left, extras }.into_bytes().ok()
    }

    /// Gives whether it could be read. The bytes are kept until then, so even a panic loses nothing.
    pub fn load(&mut self, bytes: &[u8]) -> bool {
        self.unreadable = Some((bytes.into(), "reading it has failed".into()));
        self.unreadable = self.restore(bytes).err().map(|why| (bytes.into(), why));
        self.is_view_outdated = true;
        self.step(self.shared.mailbox.pacing());
        self.unreadable.is_none()
    }

    pub fn report_fault(&mut self, message: String) {
        self.problem_log.record(ProblemSource::Velour, Err(message));
        self.publish();
    }

    fn restore(&mut self, bytes: &[u8]) -> Result<(), String> {
        let StoredState { playing, other_side, left, extras } = StoredState::read(bytes)?;
        let opened = self.open_snapshot(&playing, playing.context.beat_s);
        opened.map_err(|failure| format!("its patch does not compile:\n{}", explained(failure)))?;
        (self.other_side, self.left, self.question) = (other_side, left, None);
        (self.history, self.other_history) = Default::default();
        (self.mix_lock, self.is_side_b) = (extras.mix_lock, extras.is_side_b);
        self.params.restore(&extras.slots, &self.shared.values);
        self.shared.values.set(ParamSlot::BYPASS, extras.bypass.into());
        if std::mem::replace(&mut *lock(&self.shared.window_size), extras.window) != extras.window {
            self.notifications.push(Notification::WindowSize);
        }
        self.adopt(Ok(()));
        let tail_s = extras.tail_s.filter(|&tail_s| tail_s >= 0.0);
        tail_s.into_iter().for_each(|tail_s| self.shared.tail_analyser.assume_tail(tail_s));
        Ok(())
    }

    /// Whether a plug-in of its own plays a stored copy that its built-in patch has outdated.
    fn has_newer_built_in(&self) -> bool {
        let differs =
            |(name, file)| self.product.patch.files.get(name).is_some_and(|own| own != file);
        let (own, stored) =
            (&self.product.patch, self.adapter.live().compiler().sources().bundle());
        !self.product.is_loader
            && self.adapter.window_edit().is_none()
            && stored
                .is_some_and(|stored| stored.patch != own.patch || stored.files.iter().any(differs))
    }

    /// After an attempt at another patch.
    pub(super) fn adopt(&mut self, outcome: Result<()>) {
        (self.editor, self.is_view_outdated) = (self.adapter.editor_source().into(), true);
        if let Err(failure) = outcome {
            return self.problem_log.record(ProblemSource::Text, Err(explained(failure)));
        }
        self.problem_log.begin_again();
        let remarks = self.params.adopt(self.adapter.patch(), &self.shared.values);
        remarks.into_iter().for_each(|remark| self.problem_log.remark(remark));
        lock(&self.shared.reassigned).extend(self.params.take_reassigned());
        self.read_user_folder();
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
        let has_fallback =
            patch.program.graph().inputs().iter().skip(1).all(|port| port.fallback.is_some());
        self.shared.side_chain.has_fallback.store(has_fallback, SeqCst);
        if std::mem::replace(&mut self.latency_frames, latency_frames) != latency_frames {
            self.notifications.push(Notification::Latency);
            self.is_view_outdated = true;
        }
        if self.problem_log.collect() | std::mem::take(&mut self.is_view_outdated) {
            let warnings = self.adapter.warnings().iter().map(with_source);
            self.shared.show(WindowState {
                name: self.adapter.name(),
                about: velour_patches::description(self.adapter.live().text()),
                source_file: self.adapter.source_file().map(|(path, status)| (path.into(), status)),
                has_newer_built_in: self.has_newer_built_in(),
                is_loader: self.product.is_loader,
                origin: Some(self.origin.clone()),
                kept: (self.left.iter().filter(|own| own.is_whole()))
                    .filter_map(|own| own.context.origin.clone())
                    .collect(),
                recent_files: self.recent_files.clone(),
                editor: Some(self.editor.clone()),
                is_edited: self.adapter.window_edit().is_some(),
                has_original: self.has_original(),
                presets: self.preset_ids(),
                preset: self.preset.as_ref().map(|preset| preset.id.clone()),
                is_modified: self.is_modified(),
                is_mix_locked: self.is_mix_locked(),
                can_undo: !self.history.past.is_empty(),
                can_redo: !self.history.future.is_empty(),
                is_side_b: self.is_side_b,
                question: self.question.as_ref().map(|(question, _)| question.clone()),
                fitting: self.fit.as_ref().map(|job| job.path.clone()),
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
