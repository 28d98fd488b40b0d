//! The circuit: the intermediate representation (IR) that nodes are lowered to.
//!
//! Every node becomes a few kinds of *part*. The scheduler, the JIT and reload know only parts, so
//! an allpass is a delay and two sums, and needs no code in any of them. Settings are kept in f64,
//! as they were designed, and an engine rounds them to f32.

mod builder;
mod channel;
mod custom;
mod delay;
mod filter;
mod filter_step;
mod input_reach;
mod linear;
mod matrix;
mod real;
mod rest;
mod rewire;
mod settings;
mod slice;
mod ssa;
mod transfer;
mod tunable;

use std::mem::{Discriminant, discriminant};
use std::sync::Arc;

pub(crate) use builder::CircuitBuilder;
pub use builder::Facts;
pub use channel::{Channel, Wire};
pub use custom::Custom;
pub use delay::{Delay, ReadMode, SsaLine, TapDesign};
use fearless_simd::Level;
pub use filter::{Filter, Section};
pub(crate) use filter_step::FilterOrder;
pub use input_reach::InputReach;
pub use linear::{LinearPath, Pulse};
pub use matrix::{MatrixPart, MatrixStructure};
pub use real::Real;
pub use rest::RestAnalysis;
pub use rewire::Routing;
pub use settings::TracedSection;
pub use ssa::SsaValue;
pub(crate) use ssa::{FloatOp, Formula, IrBuilder, ValueId};
pub use tunable::{DelayRange, MAX_SINC_RADIUS, TapSettings, Tunable};
pub(crate) use tunable::{TapNumbers, VariantKind};

use crate::rate::{RateRatio, SampleRate};
use crate::signal::Signal;
use crate::tape::Traced;

/// A function of one sample, applied to each.
#[derive(Clone, Copy, Debug)]
pub struct Shaper {
    /// The function itself, which short loops call.
    pub sample: fn(f32) -> f32,
    /// The same function over a block, to the bit.
    pub block: fn(Level, &[f32], &mut [f32]),
    /// The same function in SSA form, which the JIT inlines. Without it, the JIT calls `sample`.
    pub formula: Option<for<'a> fn(SsaValue<'a>) -> SsaValue<'a>>,
}

/// A function of two samples, applied to each pair.
#[derive(Clone, Copy, Debug)]
pub struct Combiner {
    /// The function itself, which short loops call.
    pub sample: fn(f32, f32) -> f32,
    /// The same function over a block, to the bit.
    pub block: fn(Level, [&[f32]; 2], &mut [f32]),
    /// The same function in SSA form, which the JIT inlines. Without it, the JIT calls `sample`.
    pub formula: Option<for<'a> fn(SsaValue<'a>, SsaValue<'a>) -> SsaValue<'a>>,
}

/// What a part does with its inputs.
#[derive(Clone, Debug)]
pub enum PartKind {
    /// Channels of the patch's input, starting at this one.
    Input(usize),
    /// Channels of the patch's output, starting at this one.
    Output(usize),
    /// Passes its input on. Nothing reads one in a finished circuit.
    Wiring,
    Constant(Vec<f64>),
    /// Output channel `c` is the sum of `inputs[c][i] * weights[c][i]`, from the left.
    Weighted(Vec<Vec<f64>>),
    /// The same with fused multiply-adds. Only reassociation makes these.
    Fused(Vec<Vec<f64>>),
    Matrix(MatrixPart),
    Multiply,
    Divide,
    Shape(Shaper),
    Combine(Combiner),
    Filter(Filter),
    /// Delays its first input. A second input modulates the time.
    Delay(Delay),
    Custom(Custom),
}

/// One operation of a circuit.
#[derive(Clone, Debug)]
pub struct Part {
    pub kind: PartKind,
    pub inputs: Vec<Vec<Channel>>,
    pub width: usize,
    pub rate: RateRatio,
    /// The node that it belongs to.
    pub owner: Signal,
    /// How its settings can be smoothed, if its node has declared that.
    pub(crate) tunable: Option<Arc<Tunable>>,
    pub(crate) time_varying: Option<TimeVarying>,
    /// Its settings as traced numbers, if any depends on a param.
    pub(crate) traced: Option<Arc<[Traced]>>,
}

/// Identifies a time-varying variant across reloads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct VariantId(pub u64);

/// Marks a part as the time-varying variant of a fixed one, which had this kind and state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TimeVarying {
    pub id: VariantId,
    pub kind: Discriminant<PartKind>,
    pub has_state: bool,
}

impl Part {
    pub(crate) fn new(
        kind: PartKind,
        inputs: Vec<Vec<Channel>>,
        width: usize,
        rate: RateRatio,
        owner: Signal,
    ) -> Self {
        Self { kind, inputs, width, rate, owner, tunable: None, time_varying: None, traced: None }
    }

    /// Its kind, or for a variant that of the fixed part that it replaces.
    pub(crate) fn fixed_kind(&self) -> Discriminant<PartKind> {
        self.time_varying.map_or(discriminant(&self.kind), |fixed| fixed.kind)
    }

    /// The channels of all its inputs, in order.
    pub fn sources(&self) -> impl Iterator<Item = Channel> {
        self.inputs.iter().flatten().copied()
    }

    /// The terms of one channel of a sum, with the gains that an engine uses. Other parts have none.
    pub(crate) fn terms(&self, channel: usize) -> impl Iterator<Item = (Channel, f32)> {
        let (sources, gains): (&[Channel], &[f64]) = match &self.kind {
            PartKind::Weighted(rows) | PartKind::Fused(rows) => {
                (&self.inputs[channel], &rows[channel])
            }
            _ => (&[], &[]),
        };
        sources.iter().zip(gains).map(|(&source, &gain)| (source, gain as f32))
    }

    /// The sources whose present sample the part needs before it can give its own.
    pub(crate) fn immediate_sources(&self) -> impl Iterator<Item = Channel> {
        let is_buffered = matches!(&self.kind, PartKind::Delay(delay) if delay.lookahead() > 0);
        self.inputs.iter().skip(is_buffered.into()).flatten().copied()
    }

    /// Whether its output depends on the past, so that a reload has something to carry over.
    pub(crate) fn has_state(&self) -> bool {
        match &self.kind {
            PartKind::Delay(_) | PartKind::Filter(_) => true,
            PartKind::Custom(custom) => custom.memory_samples.is_some(),
            _ => false,
        }
    }

    /// Whether it is a delay that the JIT reads at ages that it computes.
    pub(crate) fn is_gathered(&self) -> bool {
        matches!(&self.kind, PartKind::Delay(Delay { read_mode: ReadMode::Tapped(design), .. })
            if design.formula.is_some())
    }

    fn memory_frames(&self) -> u64 {
        let samples: usize = match &self.kind {
            PartKind::Delay(delay) => delay.longest.iter().sum(),
            PartKind::Custom(custom) => custom.memory_samples.unwrap_or(0),
            _ => 0,
        };
        (self.rate.recip() * samples as u64).ceil().to_integer()
    }
}

/// Parts and their wiring: everything that an engine needs.
#[derive(Clone, Debug)]
pub struct Circuit {
    pub parts: Vec<Part>,
    pub rate: SampleRate,
    pub input_channels: usize,
    pub output_channels: usize,
}

impl Circuit {
    /// Whether each part has any effect on the outputs.
    pub fn live_parts(&self) -> Vec<bool> {
        let is_output = |part: &Part| matches!(part.kind, PartKind::Output(_));
        let mut live: Vec<bool> = self.parts.iter().map(is_output).collect();
        let mut pending: Vec<usize> = (0..live.len()).filter(|&part| live[part]).collect();
        while let Some(part) = pending.pop() {
            for source in self.parts[part].sources() {
                if !std::mem::replace(&mut live[source.part], true) {
                    pending.push(source.part);
                }
            }
        }
        live
    }

    /// The longest that the outputs can stay silent with no input and then sound again: a linear
    /// system that is silent for as many samples as it has states is silent for good.
    pub fn memory_frames(&self) -> u64 {
        let live = self.parts.iter().zip(self.live_parts()).filter(|&(_, is_live)| is_live);
        live.map(|(part, _)| part.memory_frames()).sum()
    }

    /// The rate at which `part` reads its inputs.
    pub fn input_rate(&self, part: &Part) -> RateRatio {
        part.sources().next().map_or(part.rate, |source| self.parts[source.part].rate)
    }
}
