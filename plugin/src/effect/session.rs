//! All of an instance that may allocate: its patch, its params and its messages. The worker and the
//! host's main thread take turns at it.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use velour_patchlang::Mover;
use velour_runtime::buses::Buses;
use velour_runtime::insert::{InsertController, InsertProcessor, Pacing, Standing, Track};
use velour_runtime::instance::{Turn, Wish};
use velour_runtime::{Result, packing};

use super::journal::{Journal, Source, explained, with_source};
use super::params::{Params, faders, names};
use super::slots::Slots;
use super::state::{Extras, State};
use crate::guard::lock;
use crate::product::{Product, example};
use crate::shared::{Command, News, Shared, Slot, Values, View};

/// With the bypass that makes 64, which is the most that Ableton Live lists by itself.
pub const LOADER_SLOTS: usize = 63;

pub struct Session {
    product: Arc<Product>,
    shared: Arc<Shared>,
    insert: InsertController,
    params: Params,
    journal: Journal,
    /// A state that could not be read, and why.
    unreadable: Option<(Vec<u8>, String)>,
    has_newer_built_in: bool,
    latency_frames: usize,
    is_view_outdated: bool,
    /// Whether the worker has something to do when its sleep is over.
    is_waiting: bool,
    /// For the host, once the view shows it.
    news: Vec<News>,
}

impl Session {
    pub fn new(product: Arc<Product>, shared: Arc<Shared>) -> Result<Self> {
        let ((journal, notices), rung) = (Journal::new(), shared.clone());
        let insert =
            InsertController::new(product.patch.clone(), product.rate_hz, notices, move || {
                rung.mailbox.ring()
            })?;
        let slots = match product.is_loader {
            true => Slots::free(LOADER_SLOTS),
            false => Slots::fixed(&names(&faders(insert.patch()))),
        };
        let mut session = Self {
            latency_frames: insert.latency_frames(),
            product,
            shared,
            insert,
            params: Params::new(slots),
            journal,
            unreadable: None,
            has_newer_built_in: false,
            is_view_outdated: true,
            is_waiting: true,
            news: Vec::new(),
        };
        session.adopt(Ok(()));
        session.news.clear();
        session.publish();
        Ok(session)
    }

    pub fn own_buses(&self) -> Buses {
        Buses::of(&self.insert.patch().program)
    }

    /// One turn of the worker. Gives how long it may sleep.
    pub fn work(&mut self, is_requested: bool) -> Option<Duration> {
        let was_awaited = matches!(self.insert.home(), Some((_, Standing::Awaited)));
        let (commands, saved) = (self.shared.take_commands(), self.insert.take_save());
        // The file that the user chose in its place has come to compile.
        self.unreadable.take_if(|_| was_awaited && matches!(saved, Some(Ok(()))));
        let is_edited = saved.is_some() || !commands.is_empty();
        saved.into_iter().for_each(|outcome| self.adopt(outcome));
        commands.into_iter().for_each(|command| self.obey(command));
        // A step at a frame that the audio thread has not named would make a bounce unrepeatable.
        let is_due = !self.shared.mailbox.is_lockstep.load(SeqCst) && self.is_waiting;
        if is_requested || is_edited || is_due {
            self.step(self.shared.mailbox.pacing());
        }
        if is_edited {
            self.shared.announce(News::State);
        }
        self.insert.serve_request().into_iter().for_each(|rested| self.shared.gauge.follow(rested));
        let wait = self.insert.wait(self.shared.mailbox.pacing());
        self.is_waiting = wait.is_some();
        wait
    }

    /// While there is no processor: takes the host's values and rate, which the latency depends on.
    pub fn prepare(&mut self, rate_hz: u32) {
        self.shared.values.ask_for_what_is_shown();
        self.insert.set_rate(rate_hz);
        self.is_view_outdated = true;
        self.step(Pacing::Silent);
    }

    pub fn activate(&mut self, track: Track) -> Option<InsertProcessor> {
        self.deactivate();
        self.prepare(track.rate_hz);
        self.insert.bind(self.params.bindings(), Values::TEMPO_KEY);
        let processor = self.insert.activate(track);
        let processor = processor
            .map_err(|failure| self.journal.record(Source::Sound, Err(explained(failure))));
        self.step(Pacing::Silent);
        processor.ok()
    }

    pub fn deactivate(&mut self) {
        self.insert.deactivate();
        self.shared.mailbox.has_sounded.store(false, SeqCst);
        self.shared.mailbox.is_lockstep.store(false, SeqCst);
    }

    pub fn save(&mut self) -> Option<Vec<u8>> {
        if let Some((bytes, _)) = &self.unreadable {
            return Some(bytes.clone());
        }
        let values = &self.shared.values;
        let extras = Extras {
            file: self.insert.home().map(|(path, _)| path.into()),
            rate_hz: self.insert.patch().rate_hz,
            beat_s: self.insert.beat_s().filter(|_| self.insert.patch().uses_beat),
            slots: self.params.stored(values),
            bypass: values.shown(Slot::BYPASS) >= 0.5,
            window: *lock(&self.shared.window_size),
            ..Extras::default()
        };
        State { bundle: self.insert.bundle(&self.params.outstanding(values)), extras }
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
        self.journal.record(Source::Velour, Err(message));
        self.publish();
    }

    fn restore(&mut self, bytes: &[u8]) -> Result<(), String> {
        let State { bundle, extras } = State::read(bytes)?;
        let is_built_in = bundle
            .files
            .iter()
            .all(|(name, file)| self.product.patch.files.get(name) == Some(file));
        let opened = self.insert.open_bundle(bundle, extras.rate_hz, extras.beat_s, extras.file);
        opened.map_err(|failure| format!("its patch does not compile:\n{}", explained(failure)))?;
        self.params.restore(&extras.slots, &self.shared.values);
        self.shared.values.set(Slot::BYPASS, extras.bypass.into());
        *lock(&self.shared.window_size) = extras.window;
        self.adopt(Ok(()));
        self.has_newer_built_in = !self.product.is_loader && !is_built_in;
        Ok(())
    }

    fn obey(&mut self, command: Command) {
        let outcome = match command {
            Command::OpenExample(name) => {
                let Some(bundle) = example(name) else { return };
                self.insert.open_bundle(bundle, self.product.rate_hz, self.insert.beat_s(), None)
            }
            Command::OpenFile(path) => self.insert.open_file(&path),
            Command::TakeNewer if self.has_newer_built_in => {
                self.insert.edit_into(self.product.patch.clone())
            }
            Command::TakeNewer => self.insert.take_file(),
            Command::WriteInto(folder) => self.write_into(&folder),
            Command::Set { name, text } => {
                return self.insert.wish(Wish::Turn(name, Turn::Text(text)));
            }
            Command::DropUnreadable => Ok(()),
        };
        if outcome.is_ok() {
            (self.unreadable, self.has_newer_built_in) = (None, false);
        }
        self.adopt(outcome);
    }

    fn write_into(&mut self, folder: &Path) -> Result<()> {
        let bundle = self.insert.bundle(&self.params.outstanding(&self.shared.values));
        let paths = packing::unpack_bundle(bundle, folder, self.insert.notices())?;
        paths.first().map_or(Ok(()), |patch| self.insert.open_file(patch))
    }

    /// After an attempt at another patch.
    fn adopt(&mut self, outcome: Result<()>) {
        self.is_view_outdated = true;
        if let Err(failure) = outcome {
            return self.journal.record(Source::Text, Err(explained(failure)));
        }
        self.journal.begin_again();
        let remarks = self.params.adopt(self.insert.patch(), &self.shared.values);
        remarks.into_iter().for_each(|remark| self.journal.remark(remark));
        self.params.second_tries().into_iter().for_each(|wish| self.insert.wish(wish));
        self.shared.gauge.follow(self.insert.live().clone());
        self.news.extend([News::Params, News::Values]);
    }

    fn step(&mut self, pacing: Pacing) {
        let shared = self.shared.clone();
        self.hear_from_audio_thread();
        let (mut wishes, mut can_go_on) = (self.params.wishes(&shared.values), false);
        loop {
            wishes.into_iter().for_each(|wish| self.insert.wish(wish));
            self.insert.bind(self.params.bindings(), Values::TEMPO_KEY);
            let step = self.insert.step(pacing);
            let has_changed = step.granted.iter().any(|(_, outcome)| outcome.is_ok());
            for (wish, outcome) in step.granted {
                self.params.record(&wish, outcome.is_ok());
                let name = if let Mover::Param(name) = wish.mover() { name } else { String::new() };
                self.journal.record(Source::Param(name), outcome.map_err(explained));
            }
            if has_changed {
                self.journal.record(Source::Sound, Ok(()));
                shared.gauge.follow(self.insert.live().clone());
                if self.params.follow(self.insert.patch(), &shared.values) {
                    self.news.extend([News::Params, News::Values]);
                }
            }
            step.failures
                .into_iter()
                .for_each(|failure| self.journal.record(Source::Sound, Err(explained(failure))));
            (can_go_on, self.is_view_outdated) =
                (can_go_on || step.can_go_on, self.is_view_outdated || has_changed);
            wishes = if has_changed { self.params.second_tries() } else { Vec::new() };
            if wishes.is_empty() {
                break;
            }
        }
        shared.mailbox.can_go_on.store(can_go_on, SeqCst);
        shared.mailbox.is_busy.store(self.insert.is_busy(), SeqCst);
        self.publish();
    }

    fn hear_from_audio_thread(&mut self) {
        let mailbox = &self.shared.mailbox;
        if mailbox.wants_new_engine.swap(false, SeqCst) {
            self.insert.start_afresh();
        }
        if mailbox.has_bad_input.swap(false, SeqCst) {
            self.journal.remark("the input had samples that were not finite or over +80 dBFS, and they were made silent".into());
        }
        if mailbox.has_failed.swap(false, SeqCst) {
            let message = "Velour has met a fault of its own, and is silent until the host activates it again";
            self.journal.record(Source::Velour, Err(message.into()));
        }
    }

    fn publish(&mut self) {
        let (latency_frames, patch) = (self.insert.latency_frames(), self.insert.patch());
        if std::mem::replace(&mut self.latency_frames, latency_frames) != latency_frames {
            self.news.push(News::Latency);
            self.is_view_outdated = true;
        }
        if self.journal.collect() | std::mem::take(&mut self.is_view_outdated) {
            let warnings = self.insert.warnings().iter().map(with_source);
            self.shared.show(View {
                name: self.insert.name(),
                about: self.insert.about(),
                home: self.insert.home().map(|(path, standing)| (path.into(), standing)),
                has_newer_built_in: self.has_newer_built_in,
                is_loader: self.product.is_loader,
                controls: self.params.controls(patch),
                mistakes: self.journal.mistakes(),
                remarks: warnings
                    .chain(self.journal.remarks().iter().cloned())
                    .chain(self.insert.remarks())
                    .collect(),
                unreadable: self.unreadable.as_ref().map(|(_, why)| why.clone()),
                rate_hz: patch.rate_hz,
                latency_frames,
            });
        }
        self.news.drain(..).for_each(|news| self.shared.announce(news));
    }
}
