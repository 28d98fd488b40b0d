//! All that passes between a controller and its processor.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Instant;

use rtrb::{Consumer, Producer, RingBuffer};
use velour_core::engine::{BlowUp, Cue};
use velour_core::reload::Swap;

/// One swap is under way at most, and it gives this many replies.
pub(super) const MOST_REPLIES_PER_SWAP: usize = 3;

/// The most cues that are sent and not yet back.
pub(super) const MOST_CUES: usize = 128;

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
    /// The processor's frames so far, and the frame by which all that glides has arrived.
    pub position: AtomicU64,
    pub arrival: AtomicU64,
}

pub(super) struct ControlEnd {
    pub swaps: Producer<Box<Swap>>,
    pub replies: Consumer<Reply>,
    pub cues: Producer<Cue>,
    pub spent_cues: Consumer<Cue>,
    pub switches: Arc<Switches>,
}

pub(super) struct AudioEnd {
    pub swaps: Consumer<Box<Swap>>,
    pub replies: Producer<Reply>,
    pub cues: Consumer<Cue>,
    pub spent_cues: Producer<Cue>,
    pub switches: Arc<Switches>,
}

pub(super) fn connect() -> (ControlEnd, AudioEnd) {
    let (swaps_in, swaps_out) = RingBuffer::new(1);
    let (replies_in, replies_out) = RingBuffer::new(2 * MOST_REPLIES_PER_SWAP);
    let ((cues_in, cues_out), (spent_in, spent_out)) =
        (RingBuffer::new(MOST_CUES), RingBuffer::new(MOST_CUES));
    let switches = Arc::<Switches>::default();
    (
        ControlEnd {
            swaps: swaps_in,
            replies: replies_out,
            cues: cues_in,
            spent_cues: spent_out,
            switches: switches.clone(),
        },
        AudioEnd {
            swaps: swaps_out,
            replies: replies_in,
            cues: cues_out,
            spent_cues: spent_in,
            switches,
        },
    )
}
