use std::sync::Arc;

use fearless_simd::dispatch;
use velour_core::call::{Envelope, FromValue};
use velour_core::data::Time;

use crate::prelude::*;

pub static LINE: Definition = Definition {
    name: "line",
    help: "Follows an envelope of plain numbers from time 0, as exactly after a day as at the start.",
    example: "wet = dry * line({0s: 0, 10ms: 1, 0.3s: 0.2})",
    parameters: &[
        Parameter::new("envelope", Kind::Envelope, "the times and their values").per_channel()
    ],
    body: Body::Node(build),
};

/// A render that is silent waits this long at most for the last point.
const MAX_WAIT_S: f64 = 60.0;

/// (sample, value), of which the sample need not be whole.
type Breakpoint = (f64, f64);

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let (rate, envelopes) = (node.rate(), node.arguments().entries::<Arc<Envelope>>("envelope")?);
    let points = |envelope: &Arc<Envelope>| -> Option<Vec<Breakpoint>> {
        let point = |(time, value): &(_, _)| {
            let time = Time::from_value(&Value::Quantity(*time))?;
            Some((
                rate.samples(time),
                f64::from_value(value).filter(|&value| (value as f32).is_finite())?,
            ))
        };
        envelope.points().iter().map(point).collect()
    };
    let too_large =
        || Fault::new("this envelope has a number that is too large for a signal").at("envelope");
    let channels: Arc<[Vec<Breakpoint>]> =
        envelopes.iter().map(points).collect::<Option<_>>().ok_or_else(too_large)?;
    // Times in samples and in seconds may be in another order at this rate than at the patch's.
    if channels.iter().any(|points| !points.is_sorted_by_key(|point| point.0)) {
        return Err(
            Fault::new(format!("at {rate}, this envelope's times do not rise")).at("envelope")
        );
    }
    let last = channels.iter().flatten().map(|point| point.0).fold(0.0, f64::max);
    let ends = channels.iter().all(|points| points.last().is_some_and(|point| point.1 == 0.0));
    let memory = last.min(MAX_WAIT_S * rate.hertz()) as usize;
    let lines = Custom::stateful(memory, move || Polylines(channels.clone()));
    node.custom(&[], lines.falling_silent(ends))
}

struct Polylines(Arc<[Vec<Breakpoint>]>);

impl Processor for Polylines {
    fn process(&mut self, mut io: Io<'_>) {
        for (channel, points) in self.0.iter().cycle().take(io.outputs.channels()).enumerate() {
            let (mut position, level) = (io.outputs.position() as f64, io.level);
            let mut output = io.outputs.channel(channel);
            while !output.is_empty() {
                let next = points.partition_point(|point| point.0 <= position);
                let (start, from) = points[next.saturating_sub(1)];
                let (end, to) = points.get(next).copied().unwrap_or((f64::INFINITY, from));
                let slope = if next == 0 { 0.0 } else { (to - from) / (end - start) };
                let now;
                (now, output) =
                    output.split_at_mut(output.len().min((end - position).ceil() as usize));
                dispatch!(level, _ => for (offset, sample) in now.iter_mut().enumerate() {
                    *sample = (from + slope * (position + f64::from(offset as i32) - start)) as f32;
                });
                position += now.len() as f64;
            }
        }
    }
}
