//! The inferred width, sample rate and latency of each signal.

use super::latency;
use crate::rate::{RateRatio, SampleRate};
use crate::signal::Signal;

/// What is known about each node, indexed like the graph.
#[derive(Clone, Debug)]
pub(super) struct Types {
    pub widths: Vec<usize>,
    pub rates: Vec<RateRatio>,
    pub latency: latency::Latency,
}

/// What is known about one signal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SignalType {
    pub width: usize,
    pub rate: SampleRate,
    /// From the inputs, in samples at the patch's sample rate.
    pub latency_frames: f64,
}

impl Types {
    pub fn of(&self, signal: Signal, patch_rate: SampleRate) -> SignalType {
        SignalType {
            width: self.widths[signal.index()],
            rate: patch_rate.scaled(self.rates[signal.index()]),
            latency_frames: self.latency.from_inputs[signal.index()].unwrap_or(0.0),
        }
    }
}
