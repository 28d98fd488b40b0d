use std::any::Any;

use fearless_simd::{Level, dispatch};
use velour_acoustics::random::Random;
use velour_core::circuit::Tunable;
use velour_core::contract::{Smoothers, smoothstep};

use crate::parameters::SEED;
use crate::prelude::*;

pub static WANDER: Definition = Definition {
    name: "wander",
    help: "Slow random motion within ±1, for `mod:`. It glides to a new random value `freq` times a \
           second, and each channel goes its own way.",
    example: "wet = dry -> delay(12ms, mod: wander([2Hz, 2.3Hz]), depth: 1ms)",
    parameters: &[
        Parameter::new("freq", Kind::FREQUENCY, "how often it turns")
            .traced()
            .per_channel()
            .positive(),
        SEED.per_channel(),
    ],
    body: Body::Node(build),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let (speeds, seeds): (Vec<Traced>, Vec<i64>) =
        (node.traced_in_cycles("freq")?, node.each(SEED.name)?);
    let walk = |(channel, (cycles, &seed)): (usize, (&Traced, &i64))| Walk {
        length: segment_samples(cycles.value()),
        random: Random::new(seed, channel),
        lead: 0,
        travelled: None,
    };
    let walks = speeds.iter().zip(&seeds).enumerate().map(walk).collect();
    let fixed = Wander { walks, position: 0, smoothers: None };
    let smoothed = fixed.clone();
    let output = node.custom(&[], Custom::stateful(0, move || fixed.clone()))?;
    let build = move |smoothers| Wander { smoothers: Some(smoothers), ..smoothed.clone() };
    Ok(node.make_tunable(output, Tunable::processor(&seeds, speeds, build)))
}

fn segment_samples(cycles: f64) -> u64 {
    cycles.recip().round().clamp(1.0, i32::MAX.into()) as u64
}

#[derive(Clone)]
struct Wander {
    walks: Vec<Walk>,
    /// Where the latest call ended.
    position: u64,
    /// Each channel's legs per sample, while `freq` moves.
    smoothers: Option<Smoothers>,
}

#[derive(Clone, Copy)]
struct Walk {
    /// The samples of one leg.
    length: u64,
    random: Random,
    /// The samples that it is ahead of the patch's time, since `freq` has moved.
    lead: i64,
    /// The legs so far, while `freq` moves.
    travelled: Option<f64>,
}

impl Walk {
    fn ends(&self, segment: u64) -> [f32; 2] {
        [segment, segment + 1]
            .map(|index| (self.random.bits_at(index) >> 40) as f32 / (1 << 23) as f32 - 1.0)
    }

    /// The legs up to `position`.
    fn segments(&self, position: u64) -> f64 {
        let at_rest = || position.saturating_add_signed(self.lead) as f64 / self.length as f64;
        self.travelled.unwrap_or_else(at_rest)
    }

    /// Goes on from `legs` at `position`, with legs of its own length.
    fn rest(&mut self, segments: f64, position: u64) {
        self.lead = (segments * self.length as f64).round() as i64 - position as i64;
        self.travelled = None;
    }

    fn fill(&self, level: Level, start: u64, mut output: &mut [f32]) {
        let (mut position, length) = (start.saturating_add_signed(self.lead), self.length);
        while !output.is_empty() {
            let ([from, to], elapsed) = (self.ends(position / length), position % length);
            let now;
            (now, output) = output.split_at_mut(output.len().min((length - elapsed) as usize));
            dispatch!(level, _ => for (offset, sample) in now.iter_mut().enumerate() {
                *sample = from + (to - from) * smoothstep((elapsed as i32 + offset as i32) as f32 * (length as f32).recip());
            });
            position += now.len() as u64;
        }
    }
}

impl Processor for Wander {
    fn process(&mut self, mut io: Io<'_>) {
        let start = io.outputs.position();
        self.position = start + io.outputs.frames() as u64;
        for (channel, walk) in self.walks.iter_mut().enumerate() {
            let mut output = io.outputs.channel(channel);
            let mut position = start;
            if let Some(smoothers) = &self.smoothers {
                let smoother = smoothers.all()[channel];
                while !smoothers.are_still(position)
                    && let Some(sample) = output.split_off_first_mut()
                {
                    let segments = walk.segments(position);
                    let [from, to] = walk.ends(segments as u64);
                    *sample = from + (to - from) * smoothstep(segments.fract() as f32);
                    walk.travelled =
                        Some(segments + smoother.at(smoothers.weights(position, 0)).max(0.0));
                    position += 1;
                }
                if let Some(segments) = walk.travelled.filter(|_| smoothers.are_still(position)) {
                    walk.length = segment_samples(smoother.target);
                    walk.rest(segments, position);
                }
            }
            walk.fill(io.level, position, output);
        }
    }

    fn skip(&mut self, samples: u64) {
        self.position += samples;
    }

    fn rewind(&mut self) {
        self.position = 0;
        for (channel, walk) in self.walks.iter_mut().enumerate() {
            if let Some(smoothers) = &self.smoothers {
                walk.length = segment_samples(smoothers.all()[channel].target);
            }
            walk.rest(0.0, 0);
        }
    }

    /// An edit of `freq` goes to where the new walk would be by now. A move goes on from where it is.
    fn inherit(&mut self, old: &dyn Any) {
        let Some(old) = old.downcast_ref::<Self>() else { return };
        self.position = old.position;
        for (walk, before) in self.walks.iter_mut().zip(&old.walks) {
            if self.smoothers.is_some() {
                *walk = Walk { random: walk.random, ..*before };
            } else if before.travelled.is_none() && walk.length == before.length {
                walk.lead = before.lead;
            } else if old.smoothers.is_some() {
                walk.rest(before.segments(old.position), old.position);
            }
        }
    }

    fn smoothers(&mut self) -> Option<&mut Smoothers> {
        self.smoothers.as_mut()
    }
}
