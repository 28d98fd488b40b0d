//! The control thread of `velour play`: takes saves and params, and keeps a device playing.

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
use crate::instance::{Controller, LivePatch, News, Turn, describe};
use crate::remote::{Action, CcMap, Mailbox, Message};
use crate::round_trip::Probe;
use crate::stream::Format;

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
    controller: Controller,
    options: PlayOptions,
    messages: Receiver<Message>,
    cc_map: CcMap,
    devices: Option<OpenDevices>,
    recorder: Option<Recorder>,
    /// When the save began whose patch is on its way to the processor.
    timed_save: Option<Instant>,
    turns: Vec<(String, Turn)>,
    /// The seconds and dropouts of devices that are closed, and the seconds without one.
    played: (f64, u64),
    last_attempt: Instant,
    is_bypassed: bool,
    reports: Vec<Report>,
}

impl Playback {
    /// Starts to play. `mailbox` and `messages` are the two ends of one channel.
    pub fn start(
        live: LivePatch,
        options: PlayOptions,
        cc_map: CcMap,
        (mailbox, messages): (Mailbox, Receiver<Message>),
    ) -> Result<Self> {
        let mut controller = Controller::new(live, options.instructions);
        controller.watch_by(options.detection, move || _ = mailbox.send(Message::Wake));
        let mut playback = Self {
            controller,
            options,
            messages,
            cc_map,
            devices: None,
            recorder: None,
            timed_save: None,
            turns: Vec::new(),
            played: (0.0, 0),
            last_attempt: Instant::now(),
            is_bypassed: false,
            reports: Vec::new(),
        };
        playback.open_devices()?;
        Ok(playback)
    }

    /// Waits a few milliseconds at most, and does what is due. Returns false when it is time to stop.
    pub fn step(&mut self) -> bool {
        let is_busy = self.controller.is_busy() || self.is_probing();
        let first = self.messages.recv_timeout(if is_busy { BUSY_WAIT } else { IDLE_WAIT }).ok();
        for message in first.into_iter().chain(self.messages.try_iter()).collect::<Vec<_>>() {
            if message == Message::Quit {
                return false;
            }
            self.receive(message);
        }
        self.hear_from_audio_thread();
        if self.controller.is_ready() && !self.is_probing() {
            self.apply_edits();
        }
        if self.controller.is_ready() {
            self.devices.iter_mut().for_each(OpenDevices::calibrate_if_due);
        }
        self.keep_device_open()
    }

    pub fn take_reports(&mut self) -> Vec<Report> {
        std::mem::take(&mut self.reports)
    }

    pub fn status(&self) -> Status<'_> {
        Status {
            patch: self.controller.patch(),
            device: self.devices.as_ref().map(|devices| {
                (devices.output.name.as_str(), devices.output.format, &*devices.meters)
            }),
            seconds: self.played.0 + self.devices.as_ref().map_or(0.0, OpenDevices::seconds),
            dropouts: self.played.1 + self.devices.as_ref().map_or(0, OpenDevices::dropouts),
            is_bypassed: self.is_bypassed,
        }
    }

    /// Fades out, and completes the recording. Returns its length in seconds, if there is one.
    pub fn stop(mut self) -> Result<Option<f64>> {
        self.close_devices();
        self.recorder.map(Recorder::finish).transpose()
    }

    fn receive(&mut self, message: Message) {
        let turn = match message {
            Message::Param(name, turn) => Some((name, turn)),
            Message::ControlChange(number, value) => self.cc_map.turn(
                number,
                value,
                &self.controller.patch().params,
                &self.options.notices,
            ),
            Message::Act(action) => return self.act(action),
            Message::Wake | Message::Quit => None,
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

    fn act(&mut self, action: Action) {
        match action {
            Action::Impulse => {
                self.devices.iter().for_each(|devices| devices.meters.ask_for_impulse())
            }
            Action::ToggleBypass => {
                self.is_bypassed ^= true;
                self.controller.set_bypassed(self.is_bypassed);
            }
            Action::ClearTails => self.controller.clear_tails(),
        }
    }

    fn is_probing(&self) -> bool {
        self.devices.as_ref().is_some_and(|devices| devices.prober.is_busy())
    }

    fn hear_from_audio_thread(&mut self) {
        for news in self.controller.poll() {
            self.reports.extend(match news {
                News::Swapped { at, changes } => self.timed_save.take().map(|saved| {
                    let took = at.saturating_duration_since(saved);
                    Report::Progress(format!("reloaded {}", describe(&changes, took)))
                }),
                News::BlewUp(fault) => Some(Report::Problem(fault.into())),
            });
        }
        if let Some(probe) =
            self.devices.as_mut().and_then(|devices| devices.prober.take_finished())
        {
            let report = self.calibrate(&probe).map_or_else(Report::Problem, Report::Progress);
            self.reports.push(report);
        }
    }

    /// Gets the patch going again, with the round trip that `probe` has found.
    fn calibrate(&mut self, probe: &Probe) -> Result<String> {
        let found =
            self.devices.as_mut().and_then(|devices| devices.calibration.as_mut()?.adopt(probe));
        let compiled =
            found.map(|samples| self.controller.change(|live| live.set_round_trip(samples)));
        self.controller.send_again();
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
        if let Some((began, outcome)) = self.controller.take_save() {
            (has_changed, self.timed_save) = (outcome.is_ok(), outcome.is_ok().then_some(began));
            match outcome {
                Ok(()) => {
                    self.reports.push(Report::Compiled(self.controller.live().warnings().to_vec()))
                }
                Err(error) => self.refuse(error),
            }
        }
        for (name, turn) in std::mem::take(&mut self.turns) {
            let outcome = self.controller.turn(&name, &turn);
            has_changed |= outcome.is_ok();
            let value = self.controller.patch().params.iter().find(|param| param.name == name);
            self.reports.extend(match outcome {
                Ok(()) => value.map(|param| Report::Param(format!("{name} = {}", param.value))),
                Err(error) => Some(Report::Problem(error)),
            });
        }
        let suits = |devices: &OpenDevices| devices.suits(self.controller.patch(), &self.options);
        if !has_changed || self.devices.as_ref().is_none_or(suits) {
            return self.controller.send().unwrap_or_else(|error| self.refuse(error));
        }
        self.reports.push(Report::Progress(
            "the patch needs another rate or other channels, so it starts again".into(),
        ));
        self.close_devices();
        if let Err(error) = self.open_devices() {
            self.reports.push(Report::Problem(error));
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
        if let Some(devices) = &mut self.devices {
            if devices.has_faded_out() {
                return false;
            }
            if devices.is_lost() {
                self.options.notices.warn(format!(
                    "the device `{}` has gone away; waiting for it to come back",
                    devices.output.name
                ));
                self.close_devices();
            }
        } else if self.last_attempt.elapsed() >= REOPEN_INTERVAL {
            self.played.0 += self.last_attempt.elapsed().as_secs_f64();
            let rate = SampleRate::new(self.controller.patch().rate_hz);
            if self.options.duration.is_some_and(|duration| self.played.0 >= rate.seconds(duration))
            {
                return false;
            }
            // That it is gone has been said once.
            _ = self.open_devices();
        }
        true
    }

    fn open_devices(&mut self) -> Result<()> {
        self.last_attempt = Instant::now();
        let opened = OpenDevices::open(
            &mut self.controller,
            &self.options,
            &mut self.recorder,
            self.played.0,
        );
        let devices = opened.inspect_err(|_| self.controller.disconnect())?;
        self.controller.set_bypassed(self.is_bypassed);
        let (Format { rate_hz, channels }, block) =
            (devices.output.format, devices.output.block_frames);
        let (path, name) = (self.controller.live().name(), &devices.output.name);
        let line = format!(
            "playing {path} on `{name}`: {rate_hz} Hz, {channels} ch, {block} frames a block"
        );
        self.reports.push(Report::Progress(line));
        self.devices = Some(devices);
        Ok(())
    }

    fn close_devices(&mut self) {
        let Some(mut devices) = self.devices.take() else { return };
        devices.fade_out();
        self.controller.disconnect();
        self.played = (self.played.0 + devices.seconds(), self.played.1 + devices.dropouts());
        (self.last_attempt, self.timed_save) = (Instant::now(), None);
        if let lost @ 1.. = devices.meters.unrecorded_frames.load(Relaxed) {
            self.options.notices.warn(format!(
                "{lost} frames are missing from the recording: the disk did not keep up"
            ));
        }
    }
}
