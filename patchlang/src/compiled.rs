//! A patch that compiled, and its params.

use velour_core::Program;
use velour_core::call::Value;
use velour_core::data::Quantity;

use crate::testing;

/// A `param` and the value that it has.
#[derive(Clone, Debug)]
pub struct CompiledParam {
    pub name: String,
    pub value: Value,
    /// What the patch itself gives it, if that can be worked out.
    pub default: Option<Value>,
    /// Both ends are included.
    pub range: Option<(Quantity, Quantity)>,
}

/// A patch that compiled.
#[derive(Clone, Debug)]
pub struct CompiledPatch {
    pub program: Program,
    pub rate_hz: u32,
    pub is_rate_pinned: bool,
    /// Whether it uses `auto`, and so depends on the device's round trip.
    pub needs_round_trip: bool,
    /// In the order that they are declared.
    pub params: Vec<CompiledParam>,
    pub test_count: usize,
    /// The test that it was compiled for.
    pub test: Option<testing::Test>,
}

impl CompiledPatch {
    /// The latency of the first output, in samples at the patch's rate.
    pub fn latency_frames(&self) -> f64 {
        self.program.first_output_latency_frames()
    }
}
