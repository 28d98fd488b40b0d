//! A node's channel counts, sample rate ratio and latency, which type inference works from.

use super::types::{Arguments, Layout, Widths};
use crate::rate::{RateRatio, SampleRate};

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
