//! The messages between the two threads for params that a plug-in host moves.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};

use rtrb::{Consumer, Producer, RingBuffer};
use velour_core::motion::{Match, Specialization};
use velour_core::tape::ParamSet;

use super::params::HostedParams;

/// Sent and not yet back. The audio thread keeps two, and more pile up only while it does not run.
pub(super) const MAX_SUPPLIES: usize = 8;

/// Each goes back to be freed.
pub(super) enum TrackerMessage {
    Params(Box<HostedParams>),
    Engine(Box<EngineOffer>),
}

/// A faster engine.
pub(super) struct EngineOffer {
    pub specialization: Specialization,
    /// The params that it has time-varying parts for.
    pub moving: ParamSet,
    pub wanted: Match,
    /// The swaps and the params that were sent before it, since any later one outdates it.
    pub epoch: u64,
}

/// The audio thread's request for an [`EngineOffer`].
#[derive(Default)]
pub(super) struct EngineRequest {
    pub is_open: AtomicBool,
    pub moving: AtomicU64,
    pub needs_bits: AtomicBool,
}

pub(super) struct End {
    pub sending: Producer<TrackerMessage>,
    pub receiving: Consumer<TrackerMessage>,
    pub request: Arc<EngineRequest>,
}

pub(super) fn connect() -> [End; 2] {
    let ((out, delivered), (back, returned)) =
        (RingBuffer::new(MAX_SUPPLIES), RingBuffer::new(MAX_SUPPLIES));
    let request = Arc::<EngineRequest>::default();
    [
        End { sending: out, receiving: returned, request: request.clone() },
        End { sending: back, receiving: delivered, request },
    ]
}
