use fearless_simd::dispatch;
use velour_acoustics::random::Random;

use crate::parameters::SEED;
use crate::prelude::*;

pub static NOISE: Definition = Definition {
    name: "noise",
    help: "White noise, uniform between −1 and 1. A list of seeds gives unrelated channels.",
    example: "wet = noise(seed: [1, 2]) -> gain(-20dB)",
    parameters: &[SEED.per_channel()],
    body: Body::Node(build),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let seeds = node.each(SEED.name)?.into_iter().enumerate();
    let streams: Vec<Random> = seeds.map(|(channel, seed)| Random::new(seed, channel)).collect();
    node.custom(&[], Custom::stateless(move || Noise(streams.clone())))
}

struct Noise(Vec<Random>);

impl Processor for Noise {
    fn process(&mut self, mut io: Io<'_>) {
        let start = io.outputs.position();
        for (channel, &stream) in self.0.iter().enumerate() {
            dispatch!(io.level, _ => for (offset, sample) in io.outputs.channel(channel).iter_mut().enumerate() {
                // The top 24 bits, which f32 holds exactly.
                *sample = ((stream.bits_at(start + offset as u64) >> 32) as i32 >> 8) as f32 / (1 << 23) as f32;
            });
        }
    }
}
