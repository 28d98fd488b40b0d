//! How a node's output relates to its input, which is all that inference needs to know.

use super::Arguments;
use crate::rate::{RateRatio, SampleRate};

/// The rule for a node's channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Widths {
    /// As wide as its inputs and this many channels of its own; one channel spreads to any width.
    Channelwise(usize),
    /// Takes and gives fixed numbers of channels.
    Fixed {
        /// The channels that it takes; a single channel spreads to them.
        input: usize,
        /// The channels that it gives.
        output: usize,
    },
    /// Takes any number of channels and gives this many.
    Gives(usize),
}

/// A node's channels, change of rate and latency.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub(crate) widths: Widths,
    pub(crate) rate_change: RateRatio,
    pub(crate) latency_input_samples: f64,
    pub(crate) latency_at_rate: Option<fn(&Arguments, SampleRate) -> f64>,
}

impl Layout {
    /// A node that keeps the rate and has no latency.
    pub fn new(widths: Widths) -> Self {
        Self {
            widths,
            rate_change: RateRatio::ONE,
            latency_input_samples: 0.0,
            latency_at_rate: None,
        }
    }

    /// Makes it give `outputs` samples for every `inputs`.
    #[must_use]
    pub fn changing_rate(self, outputs: usize, inputs: usize) -> Self {
        Self { rate_change: RateRatio::new(outputs.max(1) as u64, inputs.max(1) as u64), ..self }
    }

    /// Declares delay that nobody asked for, in samples at the input's rate.
    #[must_use]
    pub fn with_latency(self, latency_input_samples: f64) -> Self {
        Self { latency_input_samples, ..self }
    }

    /// The same, for a latency that depends on the input's rate.
    #[must_use]
    pub fn with_latency_at_rate(self, latency: fn(&Arguments, SampleRate) -> f64) -> Self {
        Self { latency_at_rate: Some(latency), ..self }
    }
}
