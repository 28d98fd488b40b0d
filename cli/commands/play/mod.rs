//! `velour play`: plays a patch live, and reloads it on each save.

mod keys;
mod view;

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::sync::mpsc;

use clap::Args;
use velour_core::Fault;
use velour_core::data::{Metres, Time};
use velour_core::fault::counted;
use velour_devices::card::cards::StreamDirection;
use velour_devices::card::choice::Clock;
use velour_devices::play::{InputSource, PlayOptions, PlayReport, Playback};
use velour_devices::remote::{CcMap, Message, midi, osc};
use velour_devices::round_trip::Loopback;
use velour_files::watch::Detection;
use velour_files::{Failure, Result, inputs, staged};

use self::view::StatusView;
use crate::flags::{self, AutomateFlag, PatchFlags};
use crate::terminal;

#[derive(Args)]
pub struct Play {
    /// The .vel file, or a bundle
    patch: PathBuf,
    /// Loop this recording, or one for each input [default: a built-in percussive sound]
    #[arg(short, long, value_name = "[PORT=]FILE")]
    input: Vec<PathBuf>,
    /// Take the live input. Use headphones, or it will howl
    #[arg(long, conflicts_with = "input")]
    mic: bool,
    /// The device, by its name in `velour devices` or a part of that
    #[arg(long, value_name = "NAME")]
    device: Option<String>,
    /// Another device for --mic
    #[arg(long, value_name = "NAME", requires = "mic")]
    input_device: Option<String>,
    /// Frames per callback to ask of the device. Fewer give less latency and more dropouts
    #[arg(long, value_name = "N", default_value = "512", value_parser = flags::block())]
    block: usize,
    /// Write what the device plays to a .wav, .flac or .aiff file
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// Stop after this long
    #[arg(long, value_name = "TIME", value_parser = flags::time)]
    duration: Option<Time>,
    /// Take `/param/NAME value` and `/tempo BPM` over OSC on this UDP port of 127.0.0.1; 0 picks a free one
    #[arg(long, value_name = "PORT")]
    osc: Option<u16>,
    /// Take MIDI controllers, from all ports or those whose name holds PORT. Each new controller
    /// gets the next param that has a range or choices
    #[arg(long, value_name = "PORT", num_args = 0..=1, require_equals = true, default_missing_value = "")]
    midi: Option<String>,
    /// Give a param a MIDI controller, as in `--cc decay=74`
    #[arg(long = "cc", value_name = "NAME=NUMBER", requires = "midi", value_parser = controller)]
    controllers: Vec<(u8, String)>,
    /// Find the round trip for `auto` on a cable from this output channel to this input channel,
    /// counted from 0 [default: through the scale model]
    #[arg(long, value_name = "OUT:IN", requires = "mic", value_parser = loopback)]
    loopback: Option<Loopback>,
    /// Look for saves ten times a second, for mounts that do not report them
    #[arg(long)]
    poll: bool,
    #[command(flatten)]
    automation: AutomateFlag,
    #[command(flatten)]
    flags: PatchFlags,
}

fn controller(text: &str) -> std::result::Result<(u8, String), String> {
    let parts = text
        .split_once('=')
        .and_then(|(name, number)| Some((number.trim().parse().ok()?, name.trim().into())));
    parts
        .filter(|&(number, _)| number < 128)
        .ok_or_else(|| "expected a param and a number from 0 to 127, as in `decay=74`".into())
}

fn loopback(text: &str) -> std::result::Result<Loopback, String> {
    let channel = |text: &str| text.trim().parse::<u8>().ok().map(usize::from);
    let way = text.split_once(':').and_then(|(output, input)| {
        Some(Loopback { output: channel(output)?, input: channel(input)?, distance: Metres(0.0) })
    });
    way.ok_or_else(|| "expected two channels, as in `3:3`".into())
}

impl Play {
    pub fn run(self) -> Result<()> {
        let options = self.options()?;
        // A patch's mistakes are shown even where there is no device.
        let device_rate_hz = options
            .endpoint(StreamDirection::Output, None, 2)
            .ok()
            .map(|output| output.format.rate_hz);
        let mut live = self.flags.live(&self.patch, device_rate_hz)?;
        let automation = self.automation.read(&mut live, &self.flags)?;
        flags::recordings(&self.input)?
            .iter()
            .for_each(|recording| inputs::record(&recording.path));
        self.record.iter().try_for_each(|record| staged::check(record))?;
        if let Some((_, name)) = self
            .controllers
            .iter()
            .find(|(_, name)| live.patch().params.iter().all(|param| param.name != *name))
        {
            return Err(Fault::new(format!("the patch has no param `{name}` for --cc")).into());
        }

        let (mailbox, messages) = mpsc::channel();
        if let Some(port) = self.osc {
            terminal::say(&format!(
                "listening for OSC on 127.0.0.1:{}",
                osc::listen(port, mailbox.clone(), terminal::notices())?
            ));
        }
        let midi = self
            .midi
            .as_ref()
            .map(|port| midi::connect(port, &mailbox, &options.notices))
            .transpose()?;
        midi.iter().for_each(|midi| {
            terminal::say(&format!("listening for MIDI on {}", midi.names.join(", ")))
        });
        let interrupts = mailbox.clone();
        ctrlc::set_handler(move || _ = interrupts.send(Message::Quit))
            .map_err(|error| Fault::new(error.to_string()))?;

        let mut playback = Playback::start(
            live,
            automation,
            options,
            CcMap(self.controllers),
            (mailbox.clone(), messages),
        )?;
        let mut view = (io::stdin().is_terminal() && io::stderr().is_terminal())
            .then(|| StatusView::open(mailbox))
            .flatten();
        let (mut is_playing, mut dropouts_told) = (true, 0);
        while is_playing {
            playback.take_reports().into_iter().for_each(|report| show(report, view.as_mut()));
            let status = playback.status();
            match &mut view {
                Some(view) => view.update(&status),
                // The count is told as it doubles, so that a struggling machine floods no log.
                None if status.dropouts > 2 * dropouts_told => {
                    dropouts_told = status.dropouts;
                    terminal::say(&format!(
                        "{} so far; a larger --block helps",
                        counted(dropouts_told as usize, "dropout")
                    ));
                }
                None => {}
            }
            is_playing = playback.step();
        }
        drop(view);
        playback.take_reports().into_iter().for_each(|report| show(report, None));
        let (seconds, dropouts) = (playback.status().seconds, playback.status().dropouts);
        if let (Some(recorded), Some(path)) = (playback.stop()?, &self.record) {
            terminal::say(&format!("wrote {}: {recorded:.2} s", path.display()));
        }
        terminal::say(&format!(
            "stopped after {seconds:.1} s, with {}",
            counted(dropouts as usize, "dropout")
        ));
        Ok(())
    }

    fn options(&self) -> Result<PlayOptions> {
        Ok(PlayOptions {
            sound: match flags::recordings(&self.input)? {
                _ if self.mic => InputSource::Microphone,
                recordings if recordings.is_empty() => InputSource::Audition,
                recordings => InputSource::Files(recordings),
            },
            device: self.device.clone(),
            input_device: self.input_device.clone(),
            rate_hz: self.flags.rate_hz,
            block_frames: self.block as u32,
            clock: Clock::Ours,
            record: self.record.clone(),
            duration: self.duration,
            detection: if self.poll { Detection::Polling } else { Detection::Events },
            loopback: self.loopback,
            instructions: velour_runtime::instruction_set()?,
            notices: terminal::notices(),
        })
    }
}

fn show(report: PlayReport, view: Option<&mut StatusView>) {
    match (report, view) {
        (PlayReport::Progress(line), _) | (PlayReport::Param(line), None) => terminal::say(&line),
        (PlayReport::Param(_), Some(_)) => {}
        (PlayReport::Compiled(warnings), view) => {
            terminal::show_diagnostics(&warnings);
            view.into_iter().for_each(|view| {
                view.diagnostic = warnings.first().map(|warning| format!("warning: {warning}"))
            });
        }
        (PlayReport::Problem(error), view) => {
            terminal::show_error(&error);
            let summary = match &error {
                Failure::Patch(diagnostics) => diagnostics.first().map(ToString::to_string),
                other => Some(other.to_string()),
            };
            view.into_iter().for_each(|view| {
                view.diagnostic = summary.as_ref().map(|summary| format!("error: {summary}"))
            });
        }
    }
}
