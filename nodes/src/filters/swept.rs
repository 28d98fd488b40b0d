//! A second-order filter whose frequency or gain changes at every sample.
//!
//! It is the state-variable filter with trapezoidal integrators, which has the bilinear transform's
//! response and stays stable however fast it is tuned.

use std::any::Any;
use std::f64::consts::{LN_10, PI};

use velour_core::circuit::Tunable;
use velour_core::contract::{Io, Processor, RampWeights, Smoother, Smoothers};
use velour_core::tape::Traced;

use super::section::Prototype;
use crate::modulation::clamped;

/// The sweep stops here, short of Nyquist, where the tangent has its pole.
const MAX_CYCLES: f64 = 0.499;

const SETTINGS: usize = 7;

/// What the control signal moves.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Sweep {
    Frequency,
    /// The last five settings go with these powers of the fourth root of the gain.
    Gain([i32; 5]),
}

impl Sweep {
    pub const PEAK: Self = Self::Gain([0, -2, 0, 2, 0]);
    pub const LOW_SHELF: Self = Self::Gain([-1, 0, 4, 2, 0]);
    pub const HIGH_SHELF: Self = Self::Gain([1, 0, 0, 2, 4]);
}

#[derive(Clone)]
pub struct Swept {
    sweep: Sweep,
    sections: Vec<SweptSection>,
    /// Each channel's settings, in the time-varying variant.
    smoothers: Option<Smoothers>,
}

#[derive(Clone)]
struct SweptSection {
    /// The cutoff in cycles per sample, the depth in octaves or dB, the poles' frequency over the cutoff
    /// (not 1 in shelves), the damping, and the weights of the lowpass, bandpass and highpass outputs.
    settings: [f64; SETTINGS],
    integrators: [f64; 2],
}

impl Swept {
    /// Each channel is ((prototype, cutoff in cycles per sample), depth).
    pub fn new(
        sweep: Sweep,
        channels: impl Iterator<Item = ((Prototype, Traced), Traced)>,
    ) -> (Self, Tunable) {
        let channel = |(([n0, n1, n2, d0, d1, d2], cycles), depth): ((Prototype, _), _)| {
            let (mean, pole_ratio) = ((d0 * d2).map(f64::sqrt), (d0 / d2).map(f64::sqrt));
            [cycles, depth, pole_ratio, d1 / mean, n0 / d0, n1 / mean, n2 / d2]
        };
        let settings: Vec<[Traced; SETTINGS]> = channels.map(channel).collect();
        let section = |settings: &[Traced; SETTINGS]| SweptSection {
            settings: settings.map(Traced::value),
            integrators: [0.0; 2],
        };
        let fixed =
            Self { sweep, sections: settings.iter().map(section).collect(), smoothers: None };
        let smoothed = fixed.clone();
        let build = move |smoothers| Self { smoothers: Some(smoothers), ..smoothed.clone() };
        (fixed, Tunable::processor(&sweep, settings.into_flattened(), build))
    }
}

impl SweptSection {
    fn tick(&mut self, sweep: Sweep, x: f64, control: f64) -> f64 {
        let [mut cycles, depth, mut shape @ ..] = self.settings;
        match sweep {
            Sweep::Frequency => {
                cycles = (cycles * (depth * control).exp2()).min(MAX_CYCLES.max(cycles));
            }
            Sweep::Gain(powers) => {
                let root = (depth * control * LN_10 / 80.0).exp();
                shape.iter_mut().zip(powers).for_each(|(own, power)| *own *= root.powi(power));
            }
        }
        let [pole_ratio, damping, of_low, of_band, of_high] = shape;
        let g = (PI * cycles).tan() * pole_ratio;
        let [first, second] = self.integrators;
        let high = (x - (damping + g) * first - second) / (1.0 + g * (damping + g));
        let band = first + g * high;
        let low = second + g * band;
        self.integrators = [band + g * high, low + g * band];
        of_low * low + of_band * band + of_high * high
    }

    fn glide(&mut self, smoothers: &[Smoother], weights: RampWeights) {
        self.settings = std::array::from_fn(|index| smoothers[index].at(weights));
        // An eased move can overshoot by a hair.
        self.settings[0] = self.settings[0].clamp(0.0, MAX_CYCLES.max(smoothers[0].target));
        self.settings[3] = self.settings[3].max(0.0);
    }
}

impl Processor for Swept {
    fn process(&mut self, mut io: Io<'_>) {
        let (width, position) = (self.sections.len(), io.outputs.position());
        let frames = io.outputs.frames();
        let moving =
            self.smoothers.as_ref().map_or(0, |smoothers| smoothers.frames_left(position, frames));
        for (index, channel) in self.sections.iter_mut().enumerate() {
            let inputs = io.inputs.channel(index).iter().zip(io.inputs.channel(width + index));
            for (frame, (output, (&x, &control))) in
                io.outputs.channel(index).iter_mut().zip(inputs).enumerate()
            {
                if let Some(smoothers) = self.smoothers.as_ref().filter(|_| frame <= moving) {
                    channel.glide(
                        &smoothers.all()[SETTINGS * index..],
                        smoothers.weights(position, frame),
                    );
                }
                *output = channel.tick(self.sweep, x.into(), clamped(control).into()) as f32;
            }
        }
    }

    fn reset(&mut self) {
        self.sections.iter_mut().for_each(|channel| channel.integrators = [0.0; 2]);
    }

    fn level(&self) -> f32 {
        let integrators = self.sections.iter().flat_map(|section| section.integrators);
        integrators.map(f64::abs).fold(0.0, f64::max) as f32
    }

    fn inherit(&mut self, old: &dyn Any) {
        if let Some(old) = old.downcast_ref::<Self>() {
            for (new, old) in self.sections.iter_mut().zip(&old.sections) {
                new.integrators = old.integrators;
            }
        }
    }

    fn smoothers(&mut self) -> Option<&mut Smoothers> {
        self.smoothers.as_mut()
    }
}
