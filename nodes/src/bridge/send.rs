use std::any::Any;

use velour_acoustics::fir::SincTable;
use velour_core::contract::AlignedBuffer;

use super::settings::{BRIDGE, band_limit, settings};
use super::timing::{BridgeTiming, SINC_RADIUS};
use crate::prelude::*;

pub static SCALE_SEND: Definition = Definition {
    name: "scale_send",
    help: "Speeds its input up for a scale model: it keeps every k-th sample, and plays them in bursts \
           with silence between.",
    example: "let bridge = scale_bridge(2.5, 10ms)\nwet = dry -> scale_send(bridge)",
    parameters: &[INPUT, BRIDGE],
    body: Body::Node(build),
};

const RECENT: usize = 2 * SINC_RADIUS;

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let ((_, timing), width) = (settings(node)?, node.width());
    let filtered = band_limit(node, &node.input()?, timing.factor, &[])?;
    let slots = (2 * timing.burst as usize + RECENT).next_power_of_two();
    let build = move || Sender {
        timing,
        table: SincTable::new(SINC_RADIUS),
        channels: (0..width)
            .map(|_| SendRings { recent: [0.0; RECENT], slow: AlignedBuffer::new(slots) })
            .collect(),
    };
    let sender = Custom::stateful(2 * timing.frame_length(), build);
    node.custom(&[&filtered], sender.using_bytes(width * slots * size_of::<f32>()))
}

/// Both are rings, indexed by the number of a sample.
struct SendRings {
    recent: [f32; RECENT],
    slow: AlignedBuffer,
}

struct Sender {
    timing: BridgeTiming,
    table: SincTable,
    channels: Vec<SendRings>,
}

impl Processor for Sender {
    fn process(&mut self, mut io: Io<'_>) {
        let (timing, start) = (self.timing, io.inputs.position() as i64);
        for (index, SendRings { recent, slow }) in self.channels.iter_mut().enumerate() {
            let (mask, mut next, mut frame) =
                (slow.len() - 1, timing.slow_from(start - timing.reach), timing.frame_at(start));
            let (mut due, mut bounds) =
                (timing.time_of(next), [timing.start_of(frame), timing.start_of(frame + 1)]);
            for ((now, &input), output) in
                (start..).zip(io.inputs.channel(index)).zip(io.outputs.channel(index))
            {
                recent[now as usize % RECENT] = input;
                if now == due.0 + timing.reach {
                    let between = || {
                        let taps = self.table.taps(due.1).zip(now + 1..);
                        taps.map(|(tap, time)| tap as f32 * recent[time as usize % RECENT]).sum()
                    };
                    slow[next as usize & mask] = if timing.reach == 0 { input } else { between() };
                    next += 1;
                    due = timing.time_of(next);
                }
                if now == bounds[1] {
                    frame += 1;
                    bounds = [now, timing.start_of(frame + 1)];
                }
                let place = now - bounds[0];
                let slot = (frame * timing.burst + place) as usize & mask;
                *output = if place < timing.burst { slow[slot] } else { 0.0 };
            }
        }
    }

    fn reset(&mut self) {
        for channel in &mut self.channels {
            channel.recent.fill(0.0);
            channel.slow.fill(0.0);
        }
    }

    /// What is on its way makes sense only to a bridge with the same bursts.
    fn inherit(&mut self, old: &dyn Any) {
        let is_alike = |old: &&Self| {
            (old.timing.factor, old.timing.burst) == (self.timing.factor, self.timing.burst)
        };
        if let Some(old) = old.downcast_ref::<Self>().filter(is_alike) {
            for (new, old) in self.channels.iter_mut().zip(&old.channels) {
                new.recent = old.recent;
                new.slow.copy_from_slice(&old.slow);
            }
        }
    }
}
