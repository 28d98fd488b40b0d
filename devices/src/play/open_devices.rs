//! The open devices and the callback between them. They are opened anew when a device comes back, or
//! when a patch needs another rate or more channels.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use velour_core::data::Time;
use velour_core::rate::SampleRate;
use velour_files::audio::{AudioReader, PIPE};
use velour_files::stream::{self, BoxedStream, Clip, Format};
use velour_files::{Notices, Result};
use velour_patchlang::CompiledPatch;
use velour_runtime::automation::BLOCKS_AHEAD;
use velour_runtime::control_loop::ControlLoop;
use velour_runtime::io_layout::{HostKind, IoLayout};

use super::options::{InputSource, PlayOptions};
use crate::card::cards::StreamDirection;
use crate::card::choice::RatePolicy;
use crate::card::endpoint::Endpoint;
use crate::card::health::{Loss, Streams};
use crate::card::{Callback, CallbackSetup, Capture, Input, Meters, OutputRecorder, Prober, feed};
use crate::round_trip::{Calibration, Loopback};

/// The audition sound repeats this often, which leaves time to hear the tail.
const AUDITION_PERIOD_S: usize = 4;
const LONGEST_FADE_OUT: Duration = Duration::from_secs(1);
/// Callbacks of silence after which the device has played the end of the fade.
const DRAIN_BLOCKS: u64 = 3;

pub(crate) struct OpenDevices {
    streams: Streams,
    pub meters: Arc<Meters>,
    pub prober: Prober,
    io_layout: IoLayout,
    pub output: Endpoint,
    pub calibration: Option<Calibration>,
    /// The patch's rate, and the input and output channels that the devices were asked for.
    asked: (u32, usize, usize),
}

impl OpenDevices {
    /// `played_s` of the duration are already over. The first call creates the recorder. `prime` is
    /// called before the first block, with a block's length, and says whether envelopes are followed.
    pub fn open(
        control: &mut ControlLoop,
        options: &PlayOptions,
        recorder: &mut Option<OutputRecorder>,
        played_s: f64,
        prime: impl FnOnce(&mut ControlLoop, Duration) -> bool,
    ) -> Result<Self> {
        let (controller, notices) = (&mut control.instance, &options.notices);
        let (_, inputs, outputs) = needs(controller.patch(), options.way(controller.patch()));
        let output = options.endpoint(
            StreamDirection::Output,
            Some(controller.patch().rate_hz).filter(|_| controller.patch().is_rate_pinned),
            outputs,
        )?;
        controller
            .change(|live| live.set_rate(options.rate_hz.unwrap_or(output.format.rate_hz)))?;
        let (patch, mut streams) = (controller.patch(), Streams::default());
        let (way, is_live) = (options.way(patch), options.sound == InputSource::Microphone);
        let has_model = is_live && Loopback::through_model(&patch.program).is_some();
        let purpose = if has_model { RatePolicy::ScaleModel } else { RatePolicy::Listening };
        output.accept(StreamDirection::Output, patch.rate_hz, purpose, notices)?;
        let (host, given, input) = if is_live {
            let source = options.endpoint(StreamDirection::Input, Some(patch.rate_hz), inputs)?;
            source.accept(StreamDirection::Input, patch.rate_hz, purpose, notices)?;
            let (feed, capture) = Capture::new(
                source.format,
                patch.rate_hz,
                source.block_frames.max(output.block_frames) as usize,
            );
            streams.0.push(source.capture(feed)?);
            let capture = if way.is_some() { capture.locked() } else { capture };
            (HostKind::Device, source.format.channels, Input::Captured(Box::new(capture)))
        } else {
            let sound = stream::at_rate(
                looped_sound(&options.sound, patch, notices)?,
                patch.rate_hz,
                "the input",
                notices,
            )?;
            (HostKind::File, sound.format().channels, feed(sound, notices.clone())?)
        };
        let format = Format { channels: output.format.channels.min(outputs), ..output.format };
        let io_layout = IoLayout::new(host, given, format.channels);
        let asked = needs(patch, way);

        if let (Some(path), None) = (&options.record, &recorder) {
            *recorder = Some(OutputRecorder::create(path, format, notices.clone())?);
        }
        let recording = recorder.as_ref().and_then(|recorder| recorder.queue(format));
        if recorder.is_some() && recording.is_none() {
            notices.warn("the recording cannot follow a change of rate or channels, and leaves this part out".into());
        }
        let frames_left = |time: Time| {
            SampleRate::new(format.rate_hz)
                .whole_samples(Time { seconds: time.seconds - played_s, ..time }) as u64
        };
        let (slip_feed, calibration) =
            way.map(|way| Calibration::new(way, patch.rate_hz, notices.clone())).unzip();
        let setup = CallbackSetup {
            patch_rate_hz: patch.rate_hz,
            device_rate_hz: format.rate_hz,
            input,
            slip_feed,
            recording,
            duration_frames: options.duration.map(frames_left),
        };
        let (callback, meters, prober) = Callback::new(controller.connect(io_layout)?, setup);
        let mut devices = Self { streams, meters, prober, io_layout, output, calibration, asked };
        devices.calibrate_if_due();
        let block = Duration::from_secs(devices.output.block_frames.into()) / format.rate_hz;
        let head_start =
            if prime(control, block) { BLOCKS_AHEAD * block } else { Endpoint::HEAD_START };
        devices.streams.0.insert(0, devices.output.play(callback, head_start)?);
        Ok(devices)
    }

    /// No change of the patch may be under way.
    pub fn calibrate_if_due(&mut self) {
        let (dropouts, input) = (
            self.dropouts(),
            Format { rate_hz: self.asked.0, channels: self.io_layout.buses.main },
        );
        let ready = self.calibration.as_mut().filter(|_| !self.prober.is_busy());
        if let Some(probe) = ready.and_then(|calibration| calibration.probe_if_due(dropouts, input))
        {
            self.prober.send(probe);
        }
    }

    /// Whether opening the devices again would do nothing for `patch`.
    pub fn suits(&self, patch: &CompiledPatch, options: &PlayOptions) -> bool {
        let (way, has) = (options.way(patch), self.io_layout);
        let (rate_hz, inputs, outputs) = needs(patch, way);
        rate_hz == self.asked.0
            && way == self.calibration.as_ref().map(|calibration| calibration.way)
            && (inputs <= self.asked.1.max(has.buses.main) || has.host == HostKind::File)
            && outputs <= self.asked.2
    }

    /// With what has happened, in words.
    pub fn loss(&mut self) -> Option<(Loss, String)> {
        self.streams.loss()
    }

    pub fn has_faded_out(&self) -> bool {
        self.meters.silent_frames.load(Relaxed) > DRAIN_BLOCKS * u64::from(self.output.block_frames)
    }

    pub fn fade_out(&mut self) {
        self.meters.is_stopping.store(true, Relaxed);
        let start = Instant::now();
        while !self.has_faded_out() && self.loss().is_none() && start.elapsed() < LONGEST_FADE_OUT {
            thread::sleep(Duration::from_millis(2));
        }
    }

    pub fn seconds(&self) -> f64 {
        self.meters.frames.load(Relaxed) as f64 / f64::from(self.output.format.rate_hz)
    }

    pub fn dropouts(&self) -> u64 {
        self.streams.dropouts() + self.meters.dropouts.load(Relaxed)
    }
}

/// The rate, and the input and output channels. There are two outputs at least, so that a mono
/// patch is heard on both sides and can become stereo.
fn needs(patch: &CompiledPatch, way: Option<Loopback>) -> (u32, usize, usize) {
    let circuit = patch.program.circuit();
    let [input, output] = way.map_or([0; 2], |way| [way.input, way.output]);
    (
        patch.rate_hz,
        circuit.input_channels.max(input + 1),
        circuit.output_channels.max(output + 1).max(2),
    )
}

fn looped_sound(
    sound: &InputSource,
    patch: &CompiledPatch,
    notices: &Notices,
) -> Result<BoxedStream> {
    let rate_hz = patch.rate_hz;
    let InputSource::Files(recordings) = sound else {
        let mut clip = stream::audition(rate_hz);
        clip.samples.resize(AUDITION_PERIOD_S * rate_hz as usize, 0.0);
        return Ok(stream::looped(clip.clone().into_stream(), move || {
            Ok(Clip::into_stream(clip.clone()))
        }));
    };
    let streams = recordings.iter().map(|recording| looped_file(recording.path.clone(), notices));
    stream::for_ports(
        recordings,
        streams.collect::<Result<_>>()?,
        patch.program.graph().inputs(),
        rate_hz,
        notices,
    )
}

fn looped_file(path: PathBuf, notices: &Notices) -> Result<BoxedStream> {
    let first = Box::new(AudioReader::open(&path, notices)?);
    if path.as_os_str() == PIPE || !path.is_file() {
        return Ok(first);
    }
    Ok(stream::looped(first, move || {
        Ok(Box::new(AudioReader::open_file(&path, &Notices::ignored())?))
    }))
}
