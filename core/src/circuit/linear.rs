//! The transfer functions of linear, time-invariant parts, in double precision.

use std::sync::Arc;

use super::filter::Section;

/// One tap of a sparse FIR: the input of `age` samples ago, times `gain`.
#[derive(Clone, Copy, Debug)]
pub struct Pulse<T = f32> {
    pub age: usize,
    pub gain: T,
}

impl Pulse<f64> {
    pub fn rounded(&self) -> Pulse {
        Pulse { age: self.age, gain: self.gain as f32 }
    }
}

/// One term of a part's transfer matrix: a sparse FIR, and then sections in series. An output is
/// the sum of all paths that lead to it.
#[derive(Clone, Debug)]
pub struct LinearPath {
    /// The position among [`Part::sources`](super::Part::sources).
    pub input: usize,
    pub output: usize,
    pub pulses: Vec<Pulse<f64>>,
    pub sections: Vec<Section>,
}

/// Gives the paths of a part that has its own code. They are computed on demand, since a long FIR
/// can be slow to design.
pub(crate) type DescribePaths = Arc<dyn Fn() -> Vec<LinearPath> + Send + Sync>;

impl LinearPath {
    /// An FIR from a channel to itself.
    pub fn fir(channel: usize, pulses: Vec<Pulse<f64>>) -> Self {
        Self { input: channel, output: channel, pulses, sections: Vec::new() }
    }

    /// Sections from a channel to itself.
    pub fn iir(channel: usize, sections: Vec<Section>) -> Self {
        Self { sections, ..Self::gain(channel, channel, 1.0) }
    }

    pub(super) fn gain(input: usize, output: usize, gain: f64) -> Self {
        Self { input, ..Self::fir(output, vec![Pulse { age: 0, gain }]) }
    }
}
