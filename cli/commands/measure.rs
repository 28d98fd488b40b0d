//! `velour measure`: measures an impulse response with a sine sweep.

use std::path::PathBuf;

use clap::Args;
use velour_core::data::{Decibels, Hertz, Time};
use velour_files::{Result, audio, inputs, staged};
use velour_lab::sweeps::{Clocks, SweepPlan, Take};
use velour_runtime::compiler::DEFAULT_RATE_HZ;

use crate::{flags, terminal};

const USUAL_TAIL: Time = Time { seconds: 2.0, samples: 0.0 };

/// With neither --write-sweep nor --recording, it plays the sweep on the device and records.
#[derive(Args)]
pub struct MeasureSweep {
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
    /// How long the response is [default: all that a --recording holds, or else 2s with the round trip]
    #[arg(long, value_name = "TIME", value_parser = flags::time)]
    tail: Option<Time>,
    /// The player and the recorder had one clock, so look for no drift
    #[arg(long)]
    same_clock: bool,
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

impl MeasureSweep {
    pub fn run(self) -> Result<()> {
        terminal::discard_outputs_on_interrupt();
        let Self { length, low, high, level, .. } = self;
        let tail = self.tail.unwrap_or(USUAL_TAIL);
        let (plan, notices) = (SweepPlan { length, tail, low, high, level }, terminal::notices());
        if let Some(path) = &self.write_sweep {
            audio::save(path, &plan.clip(self.rate_hz.unwrap_or(DEFAULT_RATE_HZ))?, &notices)?;
            terminal::say(&format!(
                "wrote {0}. Play and record it, and then run:\n  velour measure --sweep {0} --recording RECORDING -o OUT.wav",
                path.display()
            ));
            return Ok(());
        }
        self.recording.iter().chain(&self.sweep).for_each(|path| inputs::record(path));
        self.output.iter().try_for_each(|output| staged::check(output))?;
        let (take, tail) = match self.recording.as_deref().zip(self.sweep.as_deref()) {
            Some((recording, sweep)) => {
                (Take::from_files(recording, sweep, self.clocks(true), &notices)?, self.tail)
            }
            None => (self.on_device(plan)?, Some(tail)),
        };
        let found = take.measure(&self.inputs, self.reference, tail, &notices)?;
        terminal::print(&found.report(&notices))?;
        if let Some(output) = &self.output {
            audio::save(output, &found.response(tail, &notices)?, &notices)?;
            terminal::say(&format!("wrote {}", output.display()));
        }
        Ok(())
    }

    fn clocks(&self, has_two_devices: bool) -> Clocks {
        if has_two_devices && !self.same_clock { Clocks::Two } else { Clocks::One }
    }

    #[cfg(feature = "devices")]
    fn on_device(&self, plan: SweepPlan) -> Result<Take> {
        use velour_devices::card::cards;
        use velour_devices::card::choice::DeviceSelector;
        use velour_devices::card::duplex::{self, DeviceChannels};
        use velour_files::stream::Clip;
        use velour_lab::sweeps::RecordingStart;

        let outputs: Vec<usize> = self.outputs.iter().map(|&channel| channel.into()).collect();
        let inputs: Vec<usize> = self.inputs.iter().copied().chain(self.reference).collect();
        let (device, input_device) = (self.device.as_deref(), self.input_device.as_deref());
        let sides = [
            DeviceChannels { device: DeviceSelector::output(device), channels: &outputs },
            DeviceChannels {
                device: DeviceSelector::input(input_device, device),
                channels: &inputs,
            },
        ];
        let (cards, notices) = (cards::installed(), terminal::notices());
        let [output, input] =
            duplex::find_pair(&cards, sides, self.rate_hz, self.block as u32, &notices)?;
        let rate_hz = output.format.rate_hz;
        let sweep = plan.signal(rate_hz)?;
        terminal::say(&format!("playing a sweep on `{}` at {rate_hz} Hz", output.name));
        let frames = sweep.len() + plan.tail_frames(rate_hz)?;
        let recording = duplex::sound(&output, &input, &sweep, &outputs, frames, &notices)?;
        Ok(Take {
            sweep: Clip::from_channels(rate_hz, &[sweep]),
            recording,
            start: RecordingStart::WithTheSweep,
            clocks: self.clocks(
                input.is_stand_in || input_device.is_some_and(|other| Some(other) != device),
            ),
        })
    }

    #[cfg(not(feature = "devices"))]
    fn on_device(&self, _: SweepPlan) -> Result<Take> {
        Err(velour_core::Fault::new("this build has no sound devices")
            .hint("use `--write-sweep`, and then `--recording`")
            .into())
    }
}
