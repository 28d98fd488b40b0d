//! A second-order filter whose frequency changes at every sample.
//!
//! It is the state-variable filter with trapezoidal integrators, which has the bilinear transform's
//! response and stays stable however fast it is tuned.

use std::any::Any;
use std::f64::consts::PI;

use velour_acoustics::iir::Analog;
use velour_core::contract::{Io, Processor};

use crate::modulation::clamped;

/// The sweep stops here, short of Nyquist, where the tangent has its pole.
const HIGHEST_CYCLES: f64 = 0.499;

#[derive(Clone)]
pub struct Swept(Vec<SweptSection>);

#[derive(Clone)]
struct SweptSection {
    cycles: f64,
    depth_octaves: f64,
    /// The poles' frequency over the cutoff, which differs from 1 in shelves.
    pole_ratio: f64,
    damping: f64,
    /// The weights of the lowpass, bandpass and highpass outputs.
    mix: [f64; 3],
    integrators: [f64; 2],
}

impl Swept {
    /// Each channel is ((prototype, cutoff in cycles per sample), depth in octaves).
    pub fn new(channels: impl Iterator<Item = ((Analog, f64), f64)>) -> Self {
        let channel = |((prototype, cycles), depth_octaves): ((Analog, f64), f64)| {
            let ([n0, n1, n2], [d0, d1, d2]) = (prototype.numerator, prototype.denominator);
            let mean = (d0 * d2).sqrt();
            let mix = [n0 / d0, n1 / mean, n2 / d2];
            SweptSection {
                cycles,
                depth_octaves,
                pole_ratio: (d0 / d2).sqrt(),
                damping: d1 / mean,
                mix,
                integrators: [0.0; 2],
            }
        };
        Self(channels.map(channel).collect())
    }
}

impl SweptSection {
    fn tick(&mut self, x: f64, control: f64) -> f64 {
        let cycles = (self.cycles * (self.depth_octaves * control).exp2())
            .min(HIGHEST_CYCLES.max(self.cycles));
        let g = (PI * cycles).tan() * self.pole_ratio;
        let [first, second] = self.integrators;
        let high = (x - (self.damping + g) * first - second) / (1.0 + g * (self.damping + g));
        let band = first + g * high;
        let low = second + g * band;
        self.integrators = [band + g * high, low + g * band];
        self.mix[0] * low + self.mix[1] * band + self.mix[2] * high
    }
}

impl Processor for Swept {
    fn process(&mut self, mut io: Io<'_>) {
        let width = self.0.len();
        for (index, channel) in self.0.iter_mut().enumerate() {
            let inputs = io.inputs.channel(index).iter().zip(io.inputs.channel(width + index));
            for (output, (&x, &control)) in io.outputs.channel(index).iter_mut().zip(inputs) {
                *output = channel.tick(x.into(), clamped(control).into()) as f32;
            }
        }
    }

    fn reset(&mut self) {
        self.0.iter_mut().for_each(|channel| channel.integrators = [0.0; 2]);
    }

    fn inherit(&mut self, old: &dyn Any) {
        if let Some(old) = old.downcast_ref::<Self>() {
            self.0.iter_mut().zip(&old.0).for_each(|(new, old)| new.integrators = old.integrators);
        }
    }
}
