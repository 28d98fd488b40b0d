//! Plays one signal on a device, and records what comes back.

use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use velour_core::Fault;
use velour_core::contract::InstructionSet;
use velour_files::stream::{Clip, Format};
use velour_files::{Notices, Result};
use velour_runtime::compiler::CachingCompiler;
use velour_runtime::instance::{InstanceController, LivePatch, PatchSource};
use velour_runtime::io_layout::{HostKind, IoLayout};

use super::callback::{Callback, CallbackSetup};
use super::capture::Capture;
use super::cards::{Cards, StreamDirection};
use super::choice::{Clock, DeviceSelector, RatePolicy, StreamChoice, StreamRequest, choose};
use super::endpoint::Endpoint;
use super::health::Streams;
use super::input_router::Input;
use crate::round_trip::LatencyProbe;

const ATTEMPTS: usize = 3;
const SPARE_TIME: Duration = Duration::from_secs(6);

/// A device, and the channels that it must have.
#[derive(Clone, Copy)]
pub struct DeviceChannels<'a> {
    pub device: DeviceSelector<'a>,
    pub channels: &'a [usize],
}

/// The output, and an input that has its rate at least.
pub fn find_pair<C: Cards>(
    cards: &C,
    [output, input]: [DeviceChannels<'_>; 2],
    rate_hz: Option<u32>,
    block_frames: u32,
    notices: &Notices,
) -> Result<[StreamChoice<C::Card>; 2]> {
    let find = |side: DeviceChannels<'_>,
                direction,
                rate_hz: Option<u32>|
     -> Result<StreamChoice<C::Card>> {
        let needed = side.channels.iter().max().map_or(1, |last| last.saturating_add(1));
        let (device, channels, clock) = (side.device, needed.max(2), Clock::Ours);
        let found = choose(
            cards,
            StreamRequest { device, direction, rate_hz, channels, block_frames, clock },
        )?;
        if found.format.channels < needed {
            let message = format!("the device `{}` has no channel {}", found.name, needed - 1);
            return Err(Fault::new(message).hint("channels count from 0").into());
        }
        // The sweep is made for the output's rate, so a higher one there does no harm.
        let own_hz = found.format.rate_hz;
        let needed_hz =
            rate_hz.filter(|&asked| direction == StreamDirection::Input || asked > own_hz);
        found.accept(direction, needed_hz.unwrap_or(own_hz), RatePolicy::Measuring, notices)?;
        Ok(found)
    };
    let output = find(output, StreamDirection::Output, rate_hz)?;
    let input = find(input, StreamDirection::Input, Some(output.format.rate_hz))?;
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
    let rate_hz = output.format.rate_hz;
    let compiler = CachingCompiler::new(Notices::ignored());
    let silence = LivePatch::new(compiler, PatchSource::text("output out; out = 0"), rate_hz)?;
    let (feed, capture) =
        Capture::new(input.format, rate_hz, input.block_frames.max(output.block_frames) as usize);
    let io_layout = IoLayout::new(HostKind::Device, input.format.channels, output.format.channels);
    let setup = CallbackSetup {
        patch_rate_hz: rate_hz,
        device_rate_hz: rate_hz,
        input: Input::Captured(Box::new(capture.locked())),
        slip_feed: None,
        recording: None,
        duration_frames: None,
    };
    let processor = InstanceController::new(silence, InstructionSet::best().interpreted())
        .connect(io_layout)?;
    let (callback, meters, mut prober) = Callback::new(processor, setup);
    let captured = input.capture(feed)?;
    let mut streams = Streams(vec![output.play(callback, Endpoint::HEAD_START)?, captured]);
    let dropouts = |streams: &Streams| streams.dropouts() + meters.dropouts.load(Relaxed);
    for _ in 0..ATTEMPTS {
        let (before, deadline) = (
            dropouts(&streams),
            Instant::now()
                + SPARE_TIME
                + Duration::from_secs_f64(frames as f64 / f64::from(rate_hz)),
        );
        prober.send(LatencyProbe::new(
            signal,
            channels.to_vec(),
            Format { rate_hz, ..input.format },
            frames,
        ));
        let probe = loop {
            if let Some(probe) = prober.take_finished() {
                break probe;
            } else if let Some((_, event)) = streams.loss() {
                return Err(Fault::new(event).into());
            } else if Instant::now() > deadline {
                return Err(
                    Fault::new(format!("the device `{}` has gone away", output.name)).into()
                );
            }
            thread::sleep(Duration::from_millis(5));
        };
        if dropouts(&streams) == before {
            return Ok(probe.recording().clone());
        }
        notices.warn("there was a dropout during the sweep".into());
    }
    Err(Fault::new(format!("each of {ATTEMPTS} sweeps had a dropout"))
        .hint("try a larger `--block`")
        .into())
}
