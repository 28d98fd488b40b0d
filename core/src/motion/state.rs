//! The control thread's model of the running engine.

use std::collections::BTreeMap;

use super::timing::Timing;
use super::traced_parts::{ParamRange, TracedPart};
use super::variant_state::VariantState;
use crate::Program;
use crate::contract::InstructionSet;
use crate::engine::{ParamEvent, RampTarget};
use crate::reload::{Changes, ProcessorPool, Swap};

/// A swap to [`Motion::sent`], with its changes if it is audible.
pub type PendingSwap = (Box<Swap>, Option<Changes>);

/// Which parts get variants before their settings change.
#[derive(Clone, Debug, Default)]
pub enum TimeVaryingScope {
    #[default]
    None,
    /// Matrices that can unmute a branch, so that the branch's delay lines are full by then.
    MutedBranches,
    /// Those, and all that these params reach, so that the audio thread can change them by itself.
    Params(Vec<ParamRange>),
}

/// The control thread's view of an engine. Each swap that it gives must be carried out, in order.
pub struct Motion {
    pub(super) sent: Program,
    /// For the parts of `sent` that are variants.
    pub(super) variants: BTreeMap<usize, VariantState>,
    /// The latest that was compiled. Once it is reached, `sent` has the same indices for its parts.
    pub(super) wanted: Program,
    pub(super) traced_parts: Vec<TracedPart>,
    pub(super) time_varying: TimeVaryingScope,
    /// How to get to `wanted`, until every swap and event for that has been returned.
    pub(super) timing: Option<Timing>,
    /// An edit or a choice that is waiting for its crossfade. What it changes may not start a ramp.
    pub(super) waiting: Option<Timing>,
    /// Whether the variants that `time_varying` asks for are installed.
    pub(super) is_ready: bool,
    /// Whether a replay has moved the variants on from `wanted`.
    pub(super) is_replayed: bool,
    /// Whether the only variants are those that have to stay.
    pub(super) is_settled: bool,
    pub(super) is_silenced: bool,
    pub(super) pool: ProcessorPool,
    pub(super) instructions: InstructionSet,
    /// For ids and events alike.
    pub(super) serial: u64,
}

impl Motion {
    /// The program of the latest swap, or that of the first engine.
    pub fn sent(&self) -> &Program {
        &self.sent
    }

    pub fn add_to_pool(&mut self, pool: ProcessorPool) {
        self.pool = pool;
    }

    /// Whether [`Self::reconcile`] has more to give.
    pub fn is_behind(&self) -> bool {
        self.timing.is_some() || !self.is_ready
    }

    pub(super) fn event(&mut self, timing: Timing, ramps: Vec<RampTarget>) -> Option<ParamEvent> {
        self.serial += 1;
        let start = if let Timing::Line { start, .. } = timing { start } else { 0 };
        (!ramps.is_empty()).then_some(ParamEvent { start, serial: self.serial, ramps })
    }
}
