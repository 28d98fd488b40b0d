//! Why a part has no transfer function.

use velour_core::circuit::{Part, PartKind};
use velour_core::signal::Signal;
use velour_core::{Circuit, Graph};

/// A node that is not linear and time-invariant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Obstacle {
    pub node: Signal,
    reason: &'static str,
}

impl Obstacle {
    pub(crate) fn of(circuit: &Circuit, part: &Part) -> Self {
        let reason = match &part.kind {
            _ if part.rate != circuit.input_rate(part) => "changes the sample rate",
            PartKind::Constant(_) => "adds a constant",
            PartKind::Multiply => "multiplies two signals",
            PartKind::Divide => "divides by a signal",
            PartKind::Shape(_) | PartKind::Combine(_) => "is nonlinear",
            PartKind::Delay(_) if part.inputs.len() > 1 => "is modulated",
            PartKind::Custom(custom) if custom.is_modulated() => "is modulated",
            _ if part.inputs.is_empty() => "makes a signal of its own",
            _ => "is nonlinear or varies in time",
        };
        Self { node: part.owner, reason }
    }

    /// As in "`tanh` is nonlinear".
    pub fn describe(&self, graph: &Graph) -> String {
        format!("`{}` {}", graph.label(self.node), self.reason)
    }
}
