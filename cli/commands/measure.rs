use std::path::{Path, PathBuf};

use clap::Args;
use velour_acoustics::sweep::{self, Sweep};
use velour_core::data::{Decibels, Hertz, Response, Time};
use velour_core::{Fault, limits};
use velour_runtime::audio::{self, AudioReader};
use velour_runtime::compiler::DEFAULT_RATE_HZ;
use velour_runtime::stream::{self, Clip};
use velour_runtime::{Failure, Result, staged};

use crate::{flags, terminal};

/// With neither --write-sweep nor --recording, it plays the sweep on the device and records.
#[derive(Args)]
pub struct Measure {
    /// The response to write. Without it, only the round trip is reported
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Only write the sweep, to be played and recorded elsewhere
    #[arg(long, value_name = "FILE", conflicts_with_all = ["recording", "output"])]
    write_sweep: Option<PathBuf>,
    /// Take this recording of the sweep, and no device
    #[arg(long, value_name = "FILE", requires = "sweep")]
    recording: Option<PathBuf>,
    /// The sweep that was played for --recording
    #[arg(long, value_name = "FILE", requires = "recording")]
    sweep: Option<PathBuf>,
    /// An input channel that is wired straight to an output. It takes the interface's delay and
    /// colour out of the others
    #[arg(long, value_name = "CHANNEL")]
    reference: Option<usize>,
    /// How long the sweep is. Twice as long gives 3 dB less noise
    #[arg(long, value_name = "TIME", default_value = "3s", value_parser = flags::time)]
    length: Time,
    /// How long the response is, the round trip included
    #[arg(long, value_name = "TIME", default_value = "2s", value_parser = flags::time)]
    tail: Time,
    /// Where the sweep starts
    #[arg(long, value_name = "FREQ", default_value = "20Hz", value_parser = flags::typed::<Hertz>)]
    low: Hertz,
    /// Where it ends [default: half the rate]
    #[arg(long, value_name = "FREQ", value_parser = flags::typed::<Hertz>)]
    high: Option<Hertz>,
    /// Its level under full scale
    #[arg(long, value_name = "LEVEL", default_value = "-12dB", allow_hyphen_values = true, value_parser = flags::typed::<Decibels>)]
    level: Decibels,
    /// The rate [default: the device's, or 48 kHz for --write-sweep]
    #[arg(long = "rate", value_name = "RATE", value_parser = flags::rate, conflicts_with = "recording")]
    rate_hz: Option<u32>,
    /// The device, by its name in `velour devices` or a part of that
    #[arg(long, value_name = "NAME")]
    device: Option<String>,
    /// Another device to record on
    #[arg(long, value_name = "NAME")]
    input_device: Option<String>,
    /// The output channels that play the sweep, counted from 0
    #[arg(long, value_name = "N,…", value_delimiter = ',', default_value = "0")]
    outputs: Vec<u8>,
    /// The input channels to keep [default: 0, or all of a --recording]
    #[arg(long, value_name = "N,…", value_delimiter = ',')]
    inputs: Vec<usize>,
    /// Frames per callback to ask of the device
    #[arg(long, value_name = "N", default_value = "512", value_parser = flags::block())]
    block: usize,
}

impl Measure {
    pub fn run(self) -> Result<()> {
        terminal::discard_outputs_on_interrupt();
        if let Some(path) = &self.write_sweep {
            let rate_hz = self.rate_hz.unwrap_or(DEFAULT_RATE_HZ);
            let samples = [self.signal(rate_hz)?, vec![0.0; self.tail_frames(rate_hz)?]].concat();
            audio::save(path, &Clip::from_channels(rate_hz, &[samples]), &terminal::notices())?;
            terminal::say(&format!(
                "wrote {0}. Play and record it, and then run:\n  velour measure --sweep {0} --recording RECORDING -o OUT.wav",
                path.display()
            ));
            return Ok(());
        }
        if let Some(output) = &self.output {
            staged::refuse_overwriting(
                output,
                self.recording.iter().chain(&self.sweep).map(PathBuf::as_path),
            )?;
        }
        let (signal, recording) = match self.recording.as_deref().zip(self.sweep.as_deref()) {
            Some((recording, sweep)) => from_files(recording, sweep)?,
            None => self.on_device()?,
        };
        self.deconvolve(&signal, &recording)
    }

    fn signal(&self, rate_hz: u32) -> Result<Vec<f64>> {
        let (rate, frames) = (f64::from(rate_hz), flags::frames(self.length, rate_hz) as usize);
        let (low, high) = (self.low.0 / rate, self.high.map_or(0.5, |high| high.0 / rate));
        if !(0.0 < low
            && low < high
            && high <= 0.5
            && self.level.0 <= 0.0
            && (256..=limits::SAMPLES / 8).contains(&frames))
        {
            let message = format!(
                "a sweep rises from above 0Hz to {}Hz at most, at 0dB or less, in 256 to {} samples",
                rate / 2.0,
                limits::SAMPLES / 8
            );
            return Err(Failure::Usage(Fault::new(message)));
        }
        Ok(Sweep { low, high, frames }
            .samples()
            .iter()
            .map(|sample| sample * self.level.gain().0)
            .collect())
    }

    fn tail_frames(&self, rate_hz: u32) -> Result<usize> {
        let frames = flags::frames(self.tail, rate_hz).max(1);
        Response::check_size(8, frames as f64).map_err(Failure::Usage).map(|()| frames as usize)
    }

    #[cfg(feature = "devices")]
    fn on_device(&self) -> Result<(Vec<f64>, Clip)> {
        use velour_runtime::device::endpoint::{Endpoint, Flow};
        let outputs: Vec<usize> = self.outputs.iter().map(|&channel| channel.into()).collect();
        let open = |name: Option<&String>, direction, rate_hz, last: Option<&usize>| {
            let needed = last.map_or(1, |last| last.saturating_add(1));
            let found = Endpoint::find(
                name.map(String::as_str),
                direction,
                rate_hz,
                needed.max(2),
                self.block as u32,
            )?;
            let missing = || {
                Fault::new(format!("the device `{}` has no channel {}", found.name, needed - 1))
                    .hint("channels count from 0")
            };
            (found.format.channels >= needed).then_some(()).ok_or_else(missing)?;
            Ok::<_, Failure>(found)
        };
        let output = open(self.device.as_ref(), Flow::Output, self.rate_hz, outputs.iter().max())?;
        let rate_hz = output.format.rate_hz;
        let input = open(
            self.input_device.as_ref().or(self.device.as_ref()),
            Flow::Input,
            Some(rate_hz),
            self.inputs.iter().chain(&self.reference).max(),
        )?;
        let signal = self.signal(rate_hz)?;
        terminal::say(&format!("playing a sweep on `{}` at {rate_hz} Hz", output.name));
        let frames = signal.len() + self.tail_frames(rate_hz)?;
        let recording = velour_runtime::device::sounding::sound(
            &output,
            &input,
            &signal,
            &outputs,
            frames,
            &terminal::notices(),
        )?;
        Ok((signal, recording))
    }

    #[cfg(not(feature = "devices"))]
    fn on_device(&self) -> Result<(Vec<f64>, Clip)> {
        Err(Fault::new("this build has no sound devices")
            .hint("use `--write-sweep`, and then `--recording`")
            .into())
    }

    fn deconvolve(&self, signal: &[f64], recording: &Clip) -> Result<()> {
        let (rate_hz, channels) = (recording.format.rate_hz, recording.channels());
        let channel = |index: usize| {
            channels.get(index).ok_or_else(|| {
                Fault::new(format!("the recording has no channel {index}"))
                    .hint("channels count from 0")
            })
        };
        let every = if self.recording.is_some() { channels.len() } else { 1 };
        let mut kept = if self.inputs.is_empty() {
            (0..every).filter(|&index| Some(index) != self.reference).collect()
        } else {
            self.inputs.clone()
        };
        kept.extend(self.reference.filter(|_| kept.is_empty()));
        if recording.peak() >= 0.999 {
            terminal::notices()
                .warn("the recording reaches full scale, and may have clipped".into());
        }

        // A recording may have been started long before the sweep.
        let timed = self.reference.unwrap_or(kept[0]);
        let silent = || {
            Fault::new(format!("the sweep is not heard in input channel {timed}"))
                .hint("check the wiring and the level")
        };
        let arrival =
            sweep::first_arrival(&sweep::deconvolve(channel(timed)?, signal, recording.frames()))
                .ok_or_else(silent)?;
        let what = if self.reference.is_some() {
            "round trip"
        } else {
            "first arrival, which on a loopback is the round trip"
        };
        terminal::print(&format!(
            "{what}: {arrival} samples ({:.3} ms)",
            arrival as f64 * 1e3 / f64::from(rate_hz)
        ))?;
        let Some(output) = &self.output else { return Ok(()) };
        let (played, skipped) = match self.reference {
            Some(reference) => (&channel(reference)?[..], 0),
            None => (signal, if self.recording.is_some() { arrival } else { 0 }),
        };
        let frames = skipped + self.tail_frames(rate_hz)?;
        let responses = kept
            .iter()
            .map(|&index| Ok(sweep::deconvolve(channel(index)?, played, frames)))
            .collect::<Result<Vec<_>>>()?;
        audio::save(output, &Clip::from_channels(rate_hz, &responses), &terminal::notices())?;
        terminal::say(&format!("wrote {}", output.display()));
        Ok(())
    }
}

/// The sweep at the recording's rate, and the recording.
fn from_files(recording: &Path, sweep: &Path) -> Result<(Vec<f64>, Clip)> {
    let recording = Clip::collect(&mut AudioReader::open(recording, &terminal::notices())?)?;
    let mut sweep = stream::at_rate(
        Box::new(AudioReader::open_file(sweep, &terminal::notices())?),
        recording.format.rate_hz,
    )?;
    Ok((Clip::collect(&mut *sweep)?.channels().remove(0), recording))
}
