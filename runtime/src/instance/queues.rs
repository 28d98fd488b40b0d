//! All that passes between a controller and its processor.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use rtrb::{Consumer, Producer, RingBuffer};
use velour_core::engine::BlowUp;
use velour_core::reload::Swap;

/// One swap is under way at most, and it gives this many replies.
pub(super) const MOST_REPLIES_PER_SWAP: usize = 3;

pub(super) enum Reply {
    Swapped(Instant),
    /// To be freed off the audio thread.
    Spent(Box<Swap>),
    /// The patch is cleared, and silent until the next swap.
    BlewUp(BlowUp),
}

/// Only the latest state of each matters, so they need no queue.
#[derive(Default)]
pub(super) struct Switches {
    pub is_bypassed: AtomicBool,
    pub wants_clearing: AtomicBool,
}

pub(super) struct ControlEnd {
    pub swaps: Producer<Box<Swap>>,
    pub replies: Consumer<Reply>,
    pub switches: Arc<Switches>,
}

pub(super) struct AudioEnd {
    pub swaps: Consumer<Box<Swap>>,
    pub replies: Producer<Reply>,
    pub switches: Arc<Switches>,
}

pub(super) fn connect() -> (ControlEnd, AudioEnd) {
    let (swaps_in, swaps_out) = RingBuffer::new(1);
    let (replies_in, replies_out) = RingBuffer::new(2 * MOST_REPLIES_PER_SWAP);
    let switches = Arc::<Switches>::default();
    (
        ControlEnd { swaps: swaps_in, replies: replies_out, switches: switches.clone() },
        AudioEnd { swaps: swaps_out, replies: replies_in, switches },
    )
}
