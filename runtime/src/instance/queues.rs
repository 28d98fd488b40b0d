//! All that passes between a controller and its processor.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};

use rtrb::{Consumer, Producer, RingBuffer};
use velour_core::engine::{BlowUp, ParamEvent};
use velour_core::reload::Swap;

use super::bypass::DryDelay;

/// One swap is under way at most, and it gives this many replies.
pub(super) const MAX_REPLIES_PER_SWAP: usize = 3;

/// The most param events that are sent and not yet back.
pub(super) const MAX_PARAM_EVENTS: usize = 128;

/// With a new delay for the bypass, if the latency changes.
pub(super) type SwapRequest = (Box<Swap>, Option<DryDelay>);

pub(super) enum Reply {
    /// With the delay that it has retired, to be freed.
    Swapped(Option<DryDelay>),
    /// To be freed off the audio thread.
    Spent(Box<Swap>),
    /// The patch is cleared, and silent until the next swap.
    BlewUp(BlowUp),
}

/// Only the latest state of each matters, so they need no queue.
#[derive(Default)]
pub(super) struct SharedFlags {
    pub is_bypassed: AtomicBool,
    pub wants_clearing: AtomicBool,
    /// The processor's frames so far, and the frame by which all that glides has arrived.
    pub position: AtomicU64,
    pub arrival: AtomicU64,
}

pub(super) struct ControlEnd {
    pub swaps: Producer<SwapRequest>,
    pub replies: Consumer<Reply>,
    pub events: Producer<ParamEvent>,
    pub retired_events: Consumer<ParamEvent>,
    pub flags: Arc<SharedFlags>,
}

pub(super) struct AudioEnd {
    pub swaps: Consumer<SwapRequest>,
    pub replies: Producer<Reply>,
    pub events: Consumer<ParamEvent>,
    pub retired_events: Producer<ParamEvent>,
    pub flags: Arc<SharedFlags>,
}

pub(super) fn connect() -> (ControlEnd, AudioEnd) {
    let (swaps_in, swaps_out) = RingBuffer::new(1);
    let (replies_in, replies_out) = RingBuffer::new(2 * MAX_REPLIES_PER_SWAP);
    let ((events_in, events_out), (spent_in, spent_out)) =
        (RingBuffer::new(MAX_PARAM_EVENTS), RingBuffer::new(MAX_PARAM_EVENTS));
    let flags = Arc::<SharedFlags>::default();
    (
        ControlEnd {
            swaps: swaps_in,
            replies: replies_out,
            events: events_in,
            retired_events: spent_out,
            flags: flags.clone(),
        },
        AudioEnd {
            swaps: swaps_out,
            replies: replies_in,
            events: events_out,
            retired_events: spent_in,
            flags,
        },
    )
}
