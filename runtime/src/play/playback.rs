//! The control thread of `velour play`: takes saves and params, and keeps a device playing.

use std::fs;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use velour_core::Fault;
use velour_core::rate::SampleRate;
use velour_patchlang::{CompiledPatch, Diagnostic};

use super::open_devices::OpenDevices;
use super::options::PlayOptions;
use crate::device::{Meters, Recorder};
use crate::error::{Failure, Result};
use crate::instance::{Action, LivePatch, News, Turn, Watcher, describe};
use crate::remote::{CcMap, Mailbox, Message};
use crate::round_trip::Probe;
use crate::stream::Format;

/// A save is several events; it is over once they pause for this long.
const DEBOUNCE: Duration = Duration::from_millis(8);
/// A file can be missing or empty for a moment, and one that never stops changing is still read.
const LONGEST_SAVE: Duration = Duration::from_millis(400);
const REOPEN_INTERVAL: Duration = Duration::from_millis(500);
const BUSY_WAIT: Duration = Duration::from_millis(1);
const IDLE_WAIT: Duration = Duration::from_millis(15);

/// Something that the user should know of.
pub enum Report {
    Progress(String),
    /// A save has compiled, so earlier problems are over.
    Compiled(Vec<Diagnostic>),
    /// A param has this value now.
    Param(String),
    Problem(Failure),
}

/// How things stand.
pub struct Status<'a> {
    pub patch: &'a CompiledPatch,
    /// `None` while the device is gone.
    pub device: Option<(&'a str, Format, &'a Meters)>,
    pub seconds: f64,
    pub dropouts: u64,
    pub is_bypassed: bool,
}

pub struct Playback {
    editor: LivePatch,
    options: PlayOptions,
    messages: Receiver<Message>,
    watcher: Watcher,
    controllers: CcMap,
    rig: Option<OpenDevices>,
    recorder: Option<Recorder>,
    /// The first and the latest event of a save that is not yet compiled.
    saved: Option<(Instant, Instant)>,
    /// When the save began whose patch is on its way to the player.
    timed_save: Option<Instant>,
    turns: Vec<(String, Turn)>,
    /// The seconds and dropouts of earlier rigs, and the seconds without one.
    played: (f64, u64),
    last_attempt: Instant,
    is_bypassed: bool,
    reports: Vec<Report>,
}

impl Playback {
    /// Starts to play. `mailbox` and `messages` are the two ends of one channel.
    pub fn start(
        editor: LivePatch,
        options: PlayOptions,
        controllers: CcMap,
        (mailbox, messages): (Mailbox, Receiver<Message>),
    ) -> Result<Self> {
        let mut watcher = Watcher::new(options.poll, mailbox, options.notices.clone());
        watcher.watch(editor.files());
        let mut session = Self {
            editor,
            options,
            messages,
            watcher,
            controllers,
            rig: None,
            recorder: None,
            saved: None,
            timed_save: None,
            turns: Vec::new(),
            played: (0.0, 0),
            last_attempt: Instant::now(),
            is_bypassed: false,
            reports: Vec::new(),
        };
        session.open_rig()?;
        Ok(session)
    }

    /// Waits a few milliseconds at most, and does what is due. Returns false when it is time to stop.
    pub fn step(&mut self) -> bool {
        let is_busy =
            self.saved.is_some() || self.rig.as_ref().is_some_and(|rig| !rig.remote.is_ready());
        let first = self.messages.recv_timeout(if is_busy { BUSY_WAIT } else { IDLE_WAIT }).ok();
        for message in first.into_iter().chain(self.messages.try_iter()).collect::<Vec<_>>() {
            if message == Message::Quit {
                return false;
            }
            self.receive(message);
        }
        self.hear_from_player();
        if self.rig.as_ref().is_none_or(|rig| rig.remote.is_ready()) {
            self.apply_edits();
        }
        self.rig.iter_mut().for_each(OpenDevices::calibrate_if_due);
        self.keep_device_open()
    }

    pub fn take_reports(&mut self) -> Vec<Report> {
        std::mem::take(&mut self.reports)
    }

    pub fn status(&self) -> Status<'_> {
        Status {
            patch: self.editor.patch(),
            device: self
                .rig
                .as_ref()
                .map(|rig| (rig.output.name.as_str(), rig.output.format, &*rig.remote.meters)),
            seconds: self.played.0 + self.rig.as_ref().map_or(0.0, OpenDevices::seconds),
            dropouts: self.played.1 + self.rig.as_ref().map_or(0, OpenDevices::dropouts),
            is_bypassed: self.is_bypassed,
        }
    }

    /// Fades out, and completes the recording. Returns its length in seconds, if there is one.
    pub fn stop(mut self) -> Result<Option<f64>> {
        self.close_rig();
        self.recorder.map(Recorder::finish).transpose()
    }

    fn receive(&mut self, message: Message) {
        let turn = match message {
            Message::Param(name, turn) => Some((name, turn)),
            Message::ControlChange(number, value) => self.controllers.turn(
                number,
                value,
                &self.editor.patch().params,
                &self.options.notices,
            ),
            Message::Saved(at) => {
                return self.saved = Some((self.saved.map_or(at, |(first, _)| first), at));
            }
            Message::Act(action) => {
                self.is_bypassed ^= action == Action::ToggleBypass;
                return self.rig.iter_mut().for_each(|rig| rig.remote.act(action));
            }
            Message::Quit => None,
        };
        let Some((name, mut turn)) = turn else { return };
        // A fader sends faster than fades end, and only its latest value matters.
        for (_, earlier) in self.turns.extract_if(.., |(other, _)| *other == name) {
            if let (Turn::Steps(steps), Turn::Steps(more)) = (&mut turn, earlier) {
                *steps += more;
            }
        }
        self.turns.push((name, turn));
    }

    fn hear_from_player(&mut self) {
        for news in self.rig.as_mut().map(|rig| rig.remote.poll()).unwrap_or_default() {
            let report = match news {
                News::Probed(probe) => {
                    Some(self.calibrate(&probe).map_or_else(Report::Problem, Report::Progress))
                }
                News::Swapped { at, changes } => {
                    let line = |saved: Instant| {
                        format!(
                            "reloaded {}",
                            describe(&changes, at.saturating_duration_since(saved))
                        )
                    };
                    self.timed_save.take().map(line).map(Report::Progress)
                }
                News::BlewUp(mut fault) => {
                    fault.message += "; it is silenced until the next change";
                    Some(Report::Problem(fault.into()))
                }
            };
            self.reports.extend(report);
        }
    }

    /// Gets the player going again, with the round trip that `probe` has found.
    fn calibrate(&mut self, probe: &Probe) -> Result<String> {
        let found = self.rig.as_mut().and_then(|rig| rig.calibration.as_mut()?.adopt(probe));
        let compiled = found.map(|samples| self.editor.set_round_trip(samples));
        self.rig.iter_mut().try_for_each(|rig| rig.remote.send(self.editor.patch()))?;
        let unheard = || {
            Fault::new("the round trip was not found: the sweep did not come back")
                .hint("check the wiring with `velour measure`, and start again")
        };
        compiled
            .ok_or_else(unheard)?
            .map(|()| format!("the round trip is {} samples", found.unwrap_or(0)))
    }

    fn apply_edits(&mut self) {
        let mut has_changed = false;
        let is_whole = |path| fs::metadata(path).is_ok_and(|metadata| metadata.len() > 0);
        let is_over = |(first, latest): &mut (Instant, Instant)| {
            (latest.elapsed() >= DEBOUNCE && self.editor.files().iter().all(is_whole))
                || first.elapsed() >= LONGEST_SAVE
        };
        if let Some((first, _)) = self.saved.take_if(is_over) {
            let outcome = self.editor.reload();
            self.watcher.watch(self.editor.files());
            (has_changed, self.timed_save) = (outcome.is_ok(), outcome.is_ok().then_some(first));
            match outcome {
                Ok(warnings) => self.reports.push(Report::Compiled(warnings)),
                Err(error) => self.refuse(error),
            }
        }
        for (name, turn) in std::mem::take(&mut self.turns) {
            let known_files = self.editor.files().len();
            let outcome = self.editor.turn(&name, &turn);
            if self.editor.files().len() != known_files {
                self.watcher.watch(self.editor.files());
            }
            has_changed |= outcome.is_ok();
            let value = self.editor.patch().params.iter().find(|param| param.name == name);
            self.reports.extend(match outcome {
                Ok(()) => value.map(|param| Report::Param(format!("{name} = {}", param.value))),
                Err(error) => Some(Report::Problem(error)),
            });
        }
        match &mut self.rig {
            Some(rig) if has_changed && rig.suits(self.editor.patch(), &self.options) => {
                if let Err(error) = rig.remote.send(self.editor.patch()) {
                    self.refuse(error);
                }
            }
            Some(_) if has_changed => {
                self.reports.push(Report::Progress(
                    "the patch needs another rate or other channels, so it starts again".into(),
                ));
                self.close_rig();
                if let Err(error) = self.open_rig() {
                    self.reports.push(Report::Problem(error));
                }
            }
            _ => {}
        }
    }

    fn refuse(&mut self, error: Failure) {
        self.reports.extend([
            Report::Problem(error),
            Report::Progress("not reloaded: the last good patch plays on".into()),
        ]);
    }

    /// Returns false once the duration is over.
    fn keep_device_open(&mut self) -> bool {
        if let Some(rig) = &mut self.rig {
            if rig.has_faded_out() {
                return false;
            }
            if rig.is_lost() {
                self.options.notices.warn(format!(
                    "the device `{}` has gone away; waiting for it to come back",
                    rig.output.name
                ));
                self.close_rig();
            }
        } else if self.last_attempt.elapsed() >= REOPEN_INTERVAL {
            self.played.0 += self.last_attempt.elapsed().as_secs_f64();
            let rate = SampleRate::new(self.editor.patch().rate_hz);
            if self.options.duration.is_some_and(|duration| self.played.0 >= rate.seconds(duration))
            {
                return false;
            }
            // That it is gone has been said once.
            _ = self.open_rig();
        }
        true
    }

    fn open_rig(&mut self) -> Result<()> {
        self.last_attempt = Instant::now();
        let mut rig =
            OpenDevices::open(&mut self.editor, &self.options, &mut self.recorder, self.played.0)?;
        if self.is_bypassed {
            rig.remote.act(Action::ToggleBypass);
        }
        let (Format { rate_hz, channels }, block) = (rig.output.format, rig.output.block_frames);
        let (path, name) = (self.editor.path().display(), &rig.output.name);
        let line = format!(
            "playing {path} on `{name}`: {rate_hz} Hz, {channels} ch, {block} frames a block"
        );
        self.reports.push(Report::Progress(line));
        self.rig = Some(rig);
        Ok(())
    }

    fn close_rig(&mut self) {
        let Some(mut rig) = self.rig.take() else { return };
        rig.fade_out();
        self.played = (self.played.0 + rig.seconds(), self.played.1 + rig.dropouts());
        (self.last_attempt, self.timed_save) = (Instant::now(), None);
        if let lost @ 1.. = rig.remote.meters.unrecorded_frames.load(Relaxed) {
            self.options.notices.warn(format!(
                "{lost} frames are missing from the recording: the disk did not keep up"
            ));
        }
    }
}
