use std::any::Any;
use std::sync::Arc;

use velour_acoustics::fir::SincTable;
use velour_acoustics::iir::Analog;
use velour_acoustics::spectrum;
use velour_acoustics::statistics::smooth_rise;
use velour_core::contract::AlignedBuffer;
use velour_core::data::{Hertz, Response};

use super::settings::{BRIDGE, band_limit, settings};
use super::timing::{BridgeTiming, SINC_RADIUS};
use crate::fir::convolver::{self, Topology};
use crate::prelude::*;
use crate::responses::ResponseChannel;

pub static SCALE_RETURN: Definition = Definition {
    name: "scale_return",
    help: "Slows what a scale model gives back down to full size, and lets the bursts' tails overlap. \
           It reports the whole bridge's latency, also where the model lies outside the patch.",
    example: "let bridge = scale_bridge(8.5, 10ms, fade_in: 2ms, fade_out: 2ms)\nwet = dry -> scale_send(bridge) -> scale_return(bridge)",
    parameters: &[INPUT, BRIDGE],
    body: Body::ShapedNode(layout, build),
};

const CORRECTIONS: [&str; 2] = ["speaker", "microphone"];
const PENDING: usize = 2 * SINC_RADIUS;

fn layout(arguments: &Arguments) -> Result<Layout, Fault> {
    let (bridge, mut width): (Arc<Arguments>, _) = (arguments.one(BRIDGE.name)?, 1);
    for name in CORRECTIONS {
        match bridge.optional::<Arc<Response>>(name)?.map_or(1, |filter| filter.channels().len()) {
            1 => {}
            channels if width == 1 || width == channels => width = channels,
            _ => {
                return Err(Fault::new(
                    "the bridge's two correction filters have different numbers of channels",
                )
                .at(BRIDGE.name));
            }
        }
    }
    Ok(Layout::new(Widths::Channelwise(width)).with_latency_at_rate(|arguments, rate| {
        arguments
            .one::<Arc<Arguments>>(BRIDGE.name)
            .and_then(|bridge| BridgeTiming::new(&bridge, rate))
            .map_or(0.0, |timing| timing.latency as f64)
    }))
}

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let ((bridge, timing), width, rate_hz) = (settings(node)?, node.width(), node.rate().hertz());
    let longest_s = timing.longest_response / rate_hz;
    node.report(vec![
        ("model_response", Quantity::seconds(longest_s)),
        ("full_size_response", Quantity::seconds(longest_s * timing.factor)),
        ("latency", Quantity::seconds(timing.latency as f64 / rate_hz)),
        ("bandwidth", Quantity::hertz(rate_hz / 2.0 / timing.factor)),
    ]);
    let corrected = correct(node, &bridge)?;
    let slots = (timing.frame_length() + timing.burst as usize + PENDING).next_power_of_two();
    let memory = timing.latency as usize + (timing.frame_length() as f64 * timing.factor) as usize;
    let receiver = Custom::stateful(memory, move || Receiver::new(timing, slots, width));
    let spread =
        node.custom(&[&corrected], receiver.using_bytes((width + 1) * slots * size_of::<f32>()))?;

    let (butterworth, mut last) = (Analog::butterworth(2)[0], Vec::new());
    for (name, prototype) in [("highpass", butterworth.mirrored()), ("lowpass", butterworth)] {
        let cutoff = bridge.optional(name)?.map(|Hertz(hertz)| (hertz / rate_hz).min(0.499));
        last.extend(cutoff.map(|cycles| prototype.bilinear(cycles)));
    }
    band_limit(node, &spread, timing.factor, &last)
}

/// The input through both correction filters, which run as one.
fn correct(node: &mut NodeBuilder<'_>, bridge: &Arguments) -> Result<Wire, Fault> {
    let (input, mut filters) = (node.input()?, Vec::new());
    for name in CORRECTIONS {
        filters.extend(
            bridge
                .optional(name)?
                .map(|filter| ResponseChannel::all(&[filter], node.rate()))
                .transpose()?,
        );
    }
    let Some(count) = filters.iter().map(Vec::len).max() else { return Ok(input) };
    let longest = filters.iter().map(|tracks| tracks[0].frames()).sum();
    convolver::add(node, &input, Topology::Channelwise { filters: count }, longest, move || {
        let joined = |channel: usize| {
            filters.iter().fold(vec![1.0], |taps, tracks| {
                spectrum::convolve(&taps, &tracks[channel % tracks.len()].as_filter())
            })
        };
        (0..count).map(joined).collect()
    })
}

/// Rings: the sums for the slow samples to come, and the output that their sincs have reached.
struct ReturnRings {
    slow: AlignedBuffer,
    pending: [f32; PENDING],
}

struct Receiver {
    timing: BridgeTiming,
    table: SincTable,
    /// The fades, and the gain of k that spreading needs.
    window: Vec<f32>,
    channels: Vec<ReturnRings>,
}

impl Receiver {
    fn new(timing: BridgeTiming, slots: usize, width: usize) -> Self {
        let rise = |place: f64, length: f64| {
            if place >= length { 1.0 } else { smooth_rise(place / length) }
        };
        let end = timing.factor * timing.burst as f64;
        let gain = |place: f64| {
            timing.factor
                * rise(place + 0.5, timing.fade_in)
                * rise((end - 0.5 - place).max(0.0), timing.fade_out)
        };
        let window = (0..timing.frame_length()).map(|place| gain(place as f64) as f32).collect();
        let rings = |_| ReturnRings { slow: AlignedBuffer::new(slots), pending: [0.0; PENDING] };
        let channels = (0..width).map(rings).collect();
        Self { timing, table: SincTable::new(SINC_RADIUS), window, channels }
    }
}

impl Processor for Receiver {
    fn process(&mut self, mut io: Io<'_>) {
        let (timing, start) = (self.timing, io.inputs.position() as i64);
        let (capture_delay, play_delay) =
            (timing.round_trip - timing.lead, timing.latency - (timing.reach - 1).max(0));
        for (index, ReturnRings { slow, pending }) in self.channels.iter_mut().enumerate() {
            let (mask, mut next) = (slow.len() - 1, timing.slow_from(start - play_delay));
            let (mut frame, mut due) =
                (timing.frame_at(start - capture_delay), timing.time_of(next));
            let mut bounds = [frame, frame + 1].map(|frame| timing.start_of(frame) + capture_delay);
            for ((now, &input), output) in
                (start..).zip(io.inputs.channel(index)).zip(io.outputs.channel(index))
            {
                if now == bounds[1] {
                    frame += 1;
                    bounds = [now, timing.start_of(frame + 1) + capture_delay];
                }
                let place = now - bounds[0];
                slow[(frame * timing.burst + place - timing.lead) as usize & mask] +=
                    input * self.window[place as usize];
                if now == due.0 + play_delay {
                    let sample = std::mem::take(&mut slow[next as usize & mask]);
                    if timing.reach == 0 {
                        pending[now as usize % PENDING] = sample;
                    } else {
                        self.table.taps(due.1).zip(now..).for_each(|(tap, time)| {
                            pending[time as usize % PENDING] += tap as f32 * sample
                        });
                    }
                    next += 1;
                    due = timing.time_of(next);
                }
                *output = std::mem::take(&mut pending[now as usize % PENDING]);
            }
        }
    }

    fn reset(&mut self) {
        for channel in &mut self.channels {
            channel.slow.fill(0.0);
            channel.pending.fill(0.0);
        }
    }

    /// The tails that are summed so far ring on if they are due at the same times.
    fn inherit(&mut self, old: &dyn Any) {
        let shape = |timing: &BridgeTiming| (timing.factor, timing.burst, timing.latency);
        if let Some(old) =
            old.downcast_ref::<Self>().filter(|old| shape(&old.timing) == shape(&self.timing))
        {
            for (new, old) in self.channels.iter_mut().zip(&old.channels) {
                new.pending = old.pending;
                new.slow.copy_from_slice(&old.slow);
            }
        }
    }
}
