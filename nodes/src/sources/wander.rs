use std::any::Any;

use fearless_simd::{Level, dispatch};
use velour_acoustics::random::Random;
use velour_core::Fault;
use velour_core::call::{Body, Definition, Kind, NodeBuilder, Parameter};
use velour_core::circuit::{Custom, Mobility, Wire};
use velour_core::contract::{Dials, Io, Processor, smoothstep};

use crate::parameters::SEED;

pub static WANDER: Definition = Definition {
    name: "wander",
    help: "Slow random motion within ±1, for `mod:`. It glides to a new random value `freq` times a \
           second, and each channel goes its own way.",
    example: "wet = dry -> delay(12ms, mod: wander([2Hz, 2.3Hz]), depth: 1ms)",
    parameters: &[
        Parameter::new("freq", Kind::FREQUENCY, "how often it turns").per_channel().positive(),
        SEED.per_channel(),
    ],
    body: Body::Node(build),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let (speeds, seeds): (Vec<f64>, Vec<i64>) =
        (node.each_in_cycles("freq")?, node.each(SEED.name)?);
    let walk = |(channel, (cycles, &seed)): (usize, (&f64, &i64))| Walk {
        length: cycles.recip().round().min(i32::MAX.into()) as u64,
        random: Random::new(seed, channel),
        lead: 0,
        travelled: 0.0,
    };
    let resting = Wander {
        walks: speeds.iter().zip(&seeds).enumerate().map(walk).collect(),
        position: 0,
        dials: None,
    };
    let gliding = resting.clone();
    let output = node.custom(&[], Custom::stateful(0, move || resting.clone()))?;
    let build = move |dials| Wander { dials: Some(dials), ..gliding.clone() };
    Ok(node.mobile(output, Mobility::processor(&seeds, speeds, build)))
}

#[derive(Clone)]
struct Wander {
    walks: Vec<Walk>,
    /// Where the latest call ended.
    position: u64,
    /// Each channel's legs per sample, while `freq` moves.
    dials: Option<Dials>,
}

#[derive(Clone, Copy)]
struct Walk {
    /// The samples of one leg.
    length: u64,
    random: Random,
    /// The samples that it is ahead of the patch's time, since `freq` has moved.
    lead: i64,
    /// The legs so far, while `freq` moves.
    travelled: f64,
}

impl Walk {
    fn ends(&self, leg: u64) -> [f32; 2] {
        [leg, leg + 1]
            .map(|index| (self.random.bits_at(index) >> 40) as f32 / (1 << 23) as f32 - 1.0)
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
            let Some(dials) = &self.dials else {
                walk.fill(io.level, start, io.outputs.channel(channel));
                continue;
            };
            for (frame, sample) in io.outputs.channel(channel).iter_mut().enumerate() {
                let [from, to] = walk.ends(walk.travelled as u64);
                *sample = from + (to - from) * smoothstep(walk.travelled.fract() as f32);
                walk.travelled += dials.all()[channel].at(dials.remainder(start, frame)).max(0.0);
            }
        }
    }

    /// An edit of `freq` goes to where the new walk would be by now. A move goes on from where it is.
    fn inherit(&mut self, old: &dyn Any) {
        let Some(old) = old.downcast_ref::<Self>() else { return };
        self.position = old.position;
        for (walk, before) in self.walks.iter_mut().zip(&old.walks) {
            walk.travelled = match old.dials {
                Some(_) => before.travelled,
                None => {
                    old.position.saturating_add_signed(before.lead) as f64 / before.length as f64
                }
            };
            if old.dials.is_some() || walk.length == before.length {
                walk.lead =
                    (walk.travelled * walk.length as f64).round() as i64 - old.position as i64;
            }
        }
    }

    fn dials(&mut self) -> Option<&mut Dials> {
        self.dials.as_mut()
    }
}
