use std::any::Any;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, dispatch};
use velour_core::contract::LANES;

use super::design::{PARAMETERS, RateLowpass};
use crate::fir::direct::{self, History};
use crate::prelude::*;

pub static INTERPOLATE: Definition = Definition {
    name: "interpolate",
    help: "Puts k − 1 zeros after each sample and filters the result, keeping its level. By default it \
           is flat within 0.1 dB to 0.8 of the low Nyquist, and the images of that band are 90 dB \
           down. Its latency is half the order, at the high rate.",
    example: "wet = dry\n    -> interpolate(4)\n    -> gain(12dB)\n    -> tanh()\n    -> decimate(4)",
    parameters: PARAMETERS,
    body: Body::ShapedNode(layout, build),
};

fn layout(arguments: &Arguments) -> Result<Layout, Fault> {
    let design = RateLowpass::new(arguments)?;
    let latency = design.latency_high_samples() / design.factor as f64;
    Ok(Layout::new(Widths::Channelwise(1)).changing_rate(design.factor, 1).with_latency(latency))
}

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let (design, width) = (RateLowpass::new(node.arguments())?, node.width());
    let (memory, bytes) = (design.order, design.bytes(width));
    let build = move || {
        let (taps, factor) = (design.taps(), design.factor);
        let phase = |phase: usize| {
            let own = taps.iter().skip(phase).step_by(factor).map(|tap| tap * factor as f64);
            direct::reversed(&own.collect::<Vec<_>>())
        };
        let phases: Vec<_> = (0..factor).map(phase).collect();
        let histories = (0..width).map(|_| History::new(4 * phases[0].len())).collect();
        Interpolator { histories, phases }
    };
    node.custom(&[&node.input()?], Custom::stateful(memory, build).using_bytes(bytes))
}

/// Output n is phase n mod k of the filter, run on the inputs up to n div k.
struct Interpolator {
    phases: Vec<Vec<[f32; 4]>>,
    histories: Vec<History>,
}

impl Interpolator {
    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, mut io: Io<'_>) {
        let factor = self.phases.len();
        let (start, input_end) =
            (io.outputs.position(), io.inputs.position() + io.inputs.frames() as u64);
        for (channel, history) in self.histories.iter_mut().enumerate() {
            history.push(io.inputs.channel(channel));
            let output = io.outputs.channel(channel);
            for first in 0..factor.min(output.len()) {
                let position = start + first as u64;
                let taps = &self.phases[(position % factor as u64) as usize];
                let samples = history
                    .latest(4 * taps.len() + (input_end - 1 - position / factor as u64) as usize);
                for (index, output) in output[first..].chunks_mut(LANES * factor).enumerate() {
                    let values = direct::filter(simd, taps, &samples[index * LANES..]).to_array();
                    for (output, value) in output.iter_mut().step_by(factor).zip(values) {
                        *output = value;
                    }
                }
            }
        }
    }
}

impl Processor for Interpolator {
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
