//! Plays one signal on a device, and records what comes back.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use velour_core::Fault;
use velour_core::contract::InstructionSet;

use super::callback::{Callback, CallbackSetup};
use super::capture::Capture;
use super::endpoint::{Endpoint, Flow, Health};
use super::patchbay::Input;
use crate::compiler::CachingCompiler;
use crate::error::Result;
use crate::instance::{Controller, Entry, LivePatch};
use crate::notices::Notices;
use crate::round_trip::Probe;
use crate::routing::{Origin, Surroundings};
use crate::stream::{Clip, Format};

const ATTEMPTS: usize = 3;
const SPARE_TIME: Duration = Duration::from_secs(6);

/// A device by its name, or the default one, and the channels that it must have.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    pub device: Option<&'a str>,
    pub channels: &'a [usize],
}

/// The output, and the input at the output's rate if it has that.
pub fn find_pair(
    output: Side<'_>,
    input: Side<'_>,
    rate_hz: Option<u32>,
    block_frames: u32,
) -> Result<[Endpoint; 2]> {
    let find = |side: Side<'_>, flow, rate_hz| -> Result<Endpoint> {
        let needed = side.channels.iter().max().map_or(1, |last| last.saturating_add(1));
        let found = Endpoint::find(side.device, flow, rate_hz, needed.max(2), block_frames)?;
        if found.format.channels < needed {
            let message = format!("the device `{}` has no channel {}", found.name, needed - 1);
            return Err(Fault::new(message).hint("channels count from 0").into());
        }
        Ok(found)
    };
    let output = find(output, Flow::Output, rate_hz)?;
    let input = find(input, Flow::Input, Some(output.format.rate_hz))?;
    Ok([output, input])
}

/// The first `frames` from the signal's start, at the output's rate. A dropout spoils a
/// measurement, so it is then taken again.
pub fn sound(
    output: &Endpoint,
    input: &Endpoint,
    signal: &[f64],
    channels: &[usize],
    frames: usize,
    notices: &Notices,
) -> Result<Clip> {
    let (rate_hz, health) = (output.format.rate_hz, Arc::<Health>::default());
    let compiler = CachingCompiler::new(Notices::ignored());
    let silence = LivePatch::new(
        compiler,
        Entry::text(
            "output out
out = 0",
        ),
        rate_hz,
    )?;
    let (feed, capture) =
        Capture::new(input.format, rate_hz, input.block_frames.max(output.block_frames) as usize);
    let surroundings = Surroundings {
        origin: Origin::Device,
        inputs: input.format.channels,
        outputs: output.format.channels,
    };
    let setup = CallbackSetup {
        patch_rate_hz: rate_hz,
        device_rate_hz: rate_hz,
        input: Input::Captured(Box::new(capture.locked())),
        slip_feed: None,
        recording: None,
        duration_frames: None,
    };
    let processor = Controller::new(silence, InstructionSet::best()).connect(surroundings)?;
    let (callback, meters, mut prober) = Callback::new(processor, setup);
    let _streams = [
        input.capture(feed, health.clone())?,
        output.play(callback, Endpoint::HEAD_START, health.clone())?,
    ];
    let dropouts = || health.dropouts.load(Relaxed) + meters.dropouts.load(Relaxed);
    for _ in 0..ATTEMPTS {
        let (before, deadline) = (
            dropouts(),
            Instant::now()
                + SPARE_TIME
                + Duration::from_secs_f64(frames as f64 / f64::from(rate_hz)),
        );
        prober.send(Probe::new(
            signal,
            channels.to_vec(),
            Format { rate_hz, ..input.format },
            frames,
        ));
        let probe = loop {
            if let Some(probe) = prober.take_finished() {
                break probe;
            } else if health.is_lost.load(Relaxed) || Instant::now() > deadline {
                return Err(
                    Fault::new(format!("the device `{}` has gone away", output.name)).into()
                );
            }
            thread::sleep(Duration::from_millis(5));
        };
        if dropouts() == before {
            return Ok(probe.recording().clone());
        }
        notices.warn("there was a dropout during the sweep".into());
    }
    Err(Fault::new(format!("each of {ATTEMPTS} sweeps had a dropout"))
        .hint("try a larger `--block`")
        .into())
}
