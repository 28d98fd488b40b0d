use std::any::Any;

use fearless_simd::{Simd, dispatch};
use velour_core::contract::LANES;

use super::design::{PARAMETERS, RateLowpass};
use crate::fir::direct::{self, History};
use crate::prelude::*;

pub static DECIMATE: Definition = Definition {
    name: "decimate",
    help: "Filters its input and keeps samples 0, k, 2k and so on. By default it is flat within 0.1 dB \
           to 0.8 of the low Nyquist, and aliases into that band are 90 dB down. Its latency is half \
           the order, at the high rate.",
    example: "wet = dry -> decimate(4) -> comb(45ms, 0.8) -> interpolate(4)",
    parameters: PARAMETERS,
    body: Body::ShapedNode(layout, build),
};

fn layout(arguments: &Arguments) -> Result<Layout, Fault> {
    let design = RateLowpass::new(arguments)?;
    Ok(Layout::new(Widths::Channelwise(1))
        .changing_rate(1, design.factor)
        .with_latency(design.latency_high_samples()))
}

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let (design, width) = (RateLowpass::new(node.arguments())?, node.width());
    let (memory, bytes) = (design.order.div_ceil(design.factor), design.bytes(width));
    let build = move || {
        let taps = direct::reversed(&design.taps());
        let histories = (0..width).map(|_| History::new(taps.len() * LANES)).collect();
        Decimator { factor: design.factor as u64, taps, histories }
    };
    node.custom(&[&node.input()?], Custom::stateful(memory, build).using_bytes(bytes))
}

struct Decimator {
    factor: u64,
    taps: Vec<[f32; LANES]>,
    histories: Vec<History>,
}

impl Decimator {
    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, mut io: Io<'_>) {
        let input_end = io.inputs.position() + io.inputs.frames() as u64;
        for (channel, history) in self.histories.iter_mut().enumerate() {
            history.push(io.inputs.channel(channel));
            for (position, output) in (io.outputs.position()..).zip(io.outputs.channel(channel)) {
                let newer_inputs = (input_end - 1 - position * self.factor) as usize;
                let samples = history.latest(self.taps.len() * LANES + newer_inputs);
                *output = direct::dot(simd, &self.taps, samples);
            }
        }
    }
}

impl Processor for Decimator {
    fn process(&mut self, io: Io<'_>) {
        dispatch!(io.level, simd => self.run(simd, io));
    }

    fn reset(&mut self) {
        self.histories.iter_mut().for_each(History::clear);
    }

    fn inherit(&mut self, old: &dyn Any) {
        if let Some(old) = old.downcast_ref::<Self>() {
            self.histories.iter_mut().zip(&old.histories).for_each(|(new, old)| new.inherit(old));
        }
    }
}
