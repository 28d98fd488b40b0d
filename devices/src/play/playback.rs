//! The control thread of `velour play`: takes saves and params, and keeps a device playing.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use velour_core::Fault;
use velour_core::rate::SampleRate;
use velour_files::stream::Format;
use velour_files::{Failure, Result};
use velour_patchlang::{Automated, CompiledPatch, Diagnostic};
use velour_runtime::automation::{Automation, Lane};
use velour_runtime::control_loop::{ControlLoop, Host, Pacing, Report};
use velour_runtime::instance::{InstanceController, LivePatch, ParamChange, summary};

use super::open_devices::OpenDevices;
use super::options::PlayOptions;
use crate::card::choice::Clock;
use crate::card::health::Loss;
use crate::card::{Meters, OutputRecorder};
use crate::remote::{CcMap, KeyAction, Message, MessageSender};
use crate::round_trip::LatencyProbe;

const REOPEN_INTERVAL: Duration = Duration::from_millis(500);
const BUSY_WAIT: Duration = Duration::from_millis(1);
const QUEUE_WAIT: Duration = Duration::from_millis(8);
const IDLE_WAIT: Duration = Duration::from_millis(15);

/// Something that the user should know of.
pub enum PlayReport {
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
    control: ControlLoop,
    options: PlayOptions,
    messages: Receiver<Message>,
    cc_map: CcMap,
    devices: Option<OpenDevices>,
    recorder: Option<OutputRecorder>,
    /// When the save began whose patch is on its way to the processor.
    timed_save: Option<Instant>,
    /// The envelopes that no knob has taken over from.
    lanes: Vec<Lane>,
    /// The seconds and dropouts of devices that are closed, and the seconds without one.
    played: (f64, u64),
    last_attempt: Instant,
    /// Why the devices did not open again. Each reason is said once.
    refusal: Option<String>,
    crash: Option<Fault>,
    is_bypassed: bool,
    reports: Vec<PlayReport>,
}

impl Playback {
    /// Starts to play. `mailbox` and `messages` are the two ends of one channel.
    pub fn start(
        mut live: LivePatch,
        automation: Vec<Automated>,
        options: PlayOptions,
        cc_map: CcMap,
        (mailbox, messages): (MessageSender, Receiver<Message>),
    ) -> Result<Self> {
        let lanes = Lane::all(&mut live, automation)?;
        let mut control = ControlLoop::new(live, options.instructions);
        control.watch(options.detection, move || _ = mailbox.send(Message::Wake));
        let mut playback = Self {
            control,
            options,
            messages,
            cc_map,
            devices: None,
            recorder: None,
            timed_save: None,
            lanes,
            played: (0.0, 0),
            last_attempt: Instant::now(),
            refusal: None,
            crash: None,
            is_bypassed: false,
            reports: Vec::new(),
        };
        playback.open_devices()?;
        Ok(playback)
    }

    /// Waits a few milliseconds at most, and does what is due. Returns false when it is time to stop.
    pub fn step(&mut self) -> bool {
        let is_busy = self.control.is_busy() || self.is_probing();
        let wait = if is_busy {
            BUSY_WAIT
        } else {
            self.control.queue.wait().map_or(IDLE_WAIT, |wait| wait.min(QUEUE_WAIT))
        };
        // In a flood, waking for each message would cost more than the glides do.
        let first = match self.control.queue.wait() {
            Some(_) => {
                std::thread::sleep(wait);
                None
            }
            None => self.messages.recv_timeout(wait).ok(),
        };
        for message in first.into_iter().chain(self.messages.try_iter()).collect::<Vec<_>>() {
            if message == Message::Quit {
                return false;
            }
            self.receive(message);
        }
        if let Some(probe) = self.devices.as_mut().and_then(|own| own.prober.take_finished()) {
            let report =
                self.calibrate(&probe).map_or_else(PlayReport::Problem, PlayReport::Progress);
            self.reports.push(report);
        }
        self.tick();
        if self.control.instance.is_ready() {
            self.devices.iter_mut().for_each(OpenDevices::calibrate_if_due);
        }
        self.keep_device_open()
    }

    pub fn take_reports(&mut self) -> Vec<PlayReport> {
        std::mem::take(&mut self.reports)
    }

    pub fn status(&self) -> Status<'_> {
        Status {
            patch: self.control.instance.patch(),
            device: self.devices.as_ref().map(|devices| {
                (devices.output.name.as_str(), devices.output.format, &*devices.meters)
            }),
            seconds: self.played.0 + self.devices.as_ref().map_or(0.0, OpenDevices::seconds),
            dropouts: self.played.1 + self.devices.as_ref().map_or(0, OpenDevices::dropouts),
            is_bypassed: self.is_bypassed,
        }
    }

    /// Fades out, and completes the recording. Returns its length in seconds, if there is one.
    /// After a crash it is an error, but the recording is still completed.
    pub fn stop(mut self) -> Result<Option<f64>> {
        self.close_devices();
        let recorded = self.recorder.map(OutputRecorder::finish).transpose()?;
        self.crash.map_or(Ok(recorded), |crash| Err(crash.into()))
    }

    fn receive(&mut self, message: Message) {
        let change = match message {
            Message::Param(name, input) => ParamChange::Set(name, input),
            Message::ControlChange(number, value) => {
                let params = &self.control.instance.patch().params;
                let Some((name, input)) =
                    self.cc_map.param_input(number, value, params, &self.options.notices)
                else {
                    return;
                };
                ParamChange::Set(name, input)
            }
            Message::Tempo(tempo) => match ParamChange::tempo(tempo) {
                Ok(change) => change,
                Err(fault) => return self.reports.push(PlayReport::Problem(fault.into())),
            },
            Message::Act(action) => return self.act(action),
            Message::Wake | Message::Quit => return,
        };
        let param_id = change.param_id();
        if self.lanes.extract_if(.., |lane| *lane.param_id() == param_id).count() > 0 {
            self.control.automation.iter_mut().for_each(|automation| automation.release(&param_id));
            self.options
                .notices
                .note(format!("`{param_id}` was set, and no longer follows its envelope"));
        }
        self.control.queue.push(change);
    }

    fn act(&mut self, action: KeyAction) {
        match action {
            KeyAction::Impulse => {
                self.devices.iter().for_each(|devices| devices.meters.ask_for_impulse())
            }
            KeyAction::ToggleBypass => {
                self.is_bypassed ^= true;
                self.control.instance.set_bypassed(self.is_bypassed);
            }
            KeyAction::ClearTails => self.control.instance.clear_tails(),
        }
    }

    fn is_probing(&self) -> bool {
        self.devices.as_ref().is_some_and(|devices| devices.prober.is_busy())
    }

    /// Gets the patch going again, with the round trip that `probe` has found.
    fn calibrate(&mut self, probe: &LatencyProbe) -> Result<String> {
        let found =
            self.devices.as_mut().and_then(|devices| devices.calibration.as_mut()?.adopt(probe));
        let compiled =
            found.map(|samples| self.control.instance.change(|live| live.set_round_trip(samples)));
        self.control.instance.send_again();
        let unheard = || {
            Fault::new("the round trip was not found: the sweep did not come back")
                .hint("check the wiring with `velour measure`, and start again")
        };
        compiled
            .ok_or_else(unheard)?
            .map(|()| format!("the round trip is {} samples", found.unwrap_or(0)))
    }

    fn tick(&mut self) {
        let is_probing = self.is_probing();
        let mut host = DeviceHost { devices: self.devices.as_ref(), options: &self.options };
        let reports = match is_probing {
            true => self.control.poll(),
            false => self.control.tick(Pacing::RealTime, &mut host).reports,
        };
        let is_suited = host.suits(&self.control.instance);
        reports.into_iter().for_each(|report| self.report(report));
        if !is_suited {
            self.reports.push(PlayReport::Progress(
                "the patch needs another rate or other channels, so it starts again".into(),
            ));
            self.close_devices();
            let opened = self.open_devices();
            self.reports.extend(opened.err().map(PlayReport::Problem));
        }
    }

    fn report(&mut self, report: Report) {
        match report {
            Report::Swapped(changes) => self.reports.extend(self.timed_save.take().map(|saved| {
                let (took_ms, summary) = (saved.elapsed().as_secs_f64() * 1e3, summary(&changes));
                PlayReport::Progress(format!("reloaded in {took_ms:.1} ms: {summary}"))
            })),
            Report::BlewUp(fault) => self.reports.push(PlayReport::Problem(fault.into())),
            Report::Reloaded { saved } => {
                self.timed_save = Some(saved);
                let warnings = self.control.instance.live().warnings().to_vec();
                self.reports.push(PlayReport::Compiled(warnings));
            }
            Report::Applied(change, outcome) => self.report_on(&change, outcome),
            Report::Refused(failure) => self.reports.extend([
                PlayReport::Problem(failure),
                PlayReport::Progress("not reloaded: the last good patch plays on".into()),
            ]),
            Report::AutomationFailed(failure) => self.reports.push(PlayReport::Problem(failure)),
        }
    }

    fn report_on(&mut self, change: &ParamChange, outcome: Result<()>) {
        let is_automated = self.lanes.iter().any(|lane| *lane.param_id() == change.param_id());
        self.reports.extend(match (change, outcome) {
            (_, Err(error)) => Some(PlayReport::Problem(error)),
            (ParamChange::Set(name, _), _) => self
                .control
                .instance
                .patch()
                .param(name)
                .ok()
                .map(|param| PlayReport::Param(format!("{name} = {}", param.value))),
            (ParamChange::Override(param_id, value), _) => {
                (!is_automated).then(|| PlayReport::Param(format!("{param_id} = {value}")))
            }
        });
    }

    /// Returns false once the duration is over, or the audio thread has crashed.
    fn keep_device_open(&mut self) -> bool {
        if let Some(devices) = &mut self.devices {
            if devices.has_faded_out() {
                return false;
            }
            if let Some((loss, event)) = devices.loss() {
                let plan = match loss {
                    Loss::Gone => "waiting for it to come back",
                    Loss::Changed => {
                        // To set the clock again would take it from whatever program has it now.
                        self.options.clock = Clock::Taken;
                        "opening it as it is now"
                    }
                    Loss::Crashed => {
                        self.crash = Some(Fault::new(event));
                        return false;
                    }
                };
                self.options.notices.warn(format!("{event}; {plan}"));
                self.close_devices();
            }
        } else if self.last_attempt.elapsed() >= REOPEN_INTERVAL {
            self.played.0 += self.last_attempt.elapsed().as_secs_f64();
            let rate = SampleRate::new(self.control.instance.patch().rate_hz);
            if self.options.duration.is_some_and(|duration| self.played.0 >= rate.seconds(duration))
            {
                return false;
            }
            if let Err(error) = self.open_devices()
                && self.refusal.replace(error.to_string()) != Some(error.to_string())
            {
                self.reports.push(PlayReport::Progress(format!("still waiting: {error}")));
            }
        }
        true
    }

    fn open_devices(&mut self) -> Result<()> {
        self.last_attempt = Instant::now();
        let prime = |control: &mut ControlLoop, block| {
            let ControlLoop { instance, queue, automation, .. } = control;
            *automation =
                Some(Automation::live(&self.lanes, instance, queue, self.played.0, block));
            self.reports.extend(control.prime().err().map(PlayReport::Problem));
            !self.lanes.is_empty()
        };
        let opened = OpenDevices::open(
            &mut self.control,
            &self.options,
            &mut self.recorder,
            self.played.0,
            prime,
        );
        let devices = opened.inspect_err(|_| self.control.instance.disconnect())?;
        self.control.instance.set_bypassed(self.is_bypassed);
        let (Format { rate_hz, channels }, block) =
            (devices.output.format, devices.output.block_frames);
        let (path, name) = (self.control.instance.live().name(), &devices.output.name);
        let line = format!(
            "playing {path} on `{name}`: {rate_hz} Hz, {channels} ch, {block} frames a block"
        );
        self.reports.push(PlayReport::Progress(line));
        (self.devices, self.refusal) = (Some(devices), None);
        Ok(())
    }

    fn close_devices(&mut self) {
        let Some(mut devices) = self.devices.take() else { return };
        devices.fade_out();
        self.control.instance.disconnect();
        self.played = (self.played.0 + devices.seconds(), self.played.1 + devices.dropouts());
        (self.last_attempt, self.timed_save) = (Instant::now(), None);
        if let lost @ 1.. = devices.meters.unrecorded_frames.load(Relaxed) {
            self.options.notices.warn(format!(
                "{lost} frames are missing from the recording: the disk did not keep up"
            ));
        }
    }
}

/// Holds back a patch for which the devices have to be opened again.
struct DeviceHost<'a> {
    devices: Option<&'a OpenDevices>,
    options: &'a PlayOptions,
}

impl DeviceHost<'_> {
    fn suits(&self, instance: &InstanceController) -> bool {
        self.devices.is_none_or(|devices| devices.suits(instance.patch(), self.options))
    }
}

impl Host for DeviceHost<'_> {
    fn send(&mut self, instance: &mut InstanceController) -> Result<()> {
        if self.suits(instance) { instance.send() } else { Ok(()) }
    }
}
