use fearless_simd::dispatch;
use velour_acoustics::random::Random;
use velour_core::Fault;
use velour_core::call::{Body, Definition, Kind, NodeBuilder, Parameter};
use velour_core::circuit::{Custom, Wire};
use velour_core::contract::{Io, Processor, smoothstep};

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
    let settings = node.each_in_cycles("freq")?.into_iter().zip(node.each(SEED.name)?).enumerate();
    let walks: Vec<_> = settings
        .map(|(channel, (cycles, seed))| {
            (cycles.recip().round().min(i32::MAX.into()) as u64, Random::new(seed, channel))
        })
        .collect();
    node.custom(&[], Custom::stateless(move || Wander(walks.clone())))
}

/// For each channel, the samples of one glide and where the glides lead.
struct Wander(Vec<(u64, Random)>);

impl Processor for Wander {
    fn process(&mut self, mut io: Io<'_>) {
        let start = io.outputs.position();
        for (channel, &(length, random)) in self.0.iter().enumerate() {
            let (mut position, mut output) = (start, io.outputs.channel(channel));
            while !output.is_empty() {
                let (glide, elapsed) = (position / length, position % length);
                let [from, to] = [glide, glide + 1]
                    .map(|index| (random.bits_at(index) >> 40) as f32 / (1 << 23) as f32 - 1.0);
                let now;
                (now, output) = output.split_at_mut(output.len().min((length - elapsed) as usize));
                dispatch!(io.level, _ => for (offset, sample) in now.iter_mut().enumerate() {
                    *sample = from + (to - from) * smoothstep((elapsed as i32 + offset as i32) as f32 * (length as f32).recip());
                });
                position += now.len() as u64;
            }
        }
    }
}
