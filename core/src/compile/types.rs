//! The result of inference.

use super::latency;
use crate::rate::RateRatio;

/// What is known about each node, indexed like the graph.
#[derive(Clone, Debug)]
pub(super) struct Types {
    pub widths: Vec<usize>,
    pub rates: Vec<RateRatio>,
    pub latency: latency::Latency,
}
