use crate::prelude::*;

pub static IMPULSE: Definition = Definition {
    name: "impulse",
    help: "A 1 at the first sample, then silence.",
    example: "wet = impulse() -> comb(100ms, 0.5)",
    parameters: &[],
    body: Body::Node(|node| {
        node.custom(&[], Custom::stateless(|| ImpulseSource).falling_silent(true))
    }),
};

struct ImpulseSource;

impl Processor for ImpulseSource {
    fn process(&mut self, mut io: Io<'_>) {
        for (position, sample) in (io.outputs.position()..).zip(io.outputs.channel(0)) {
            *sample = f32::from(position == 0);
        }
    }
}
