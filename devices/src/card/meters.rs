//! The meters and flags that a callback shares with the control thread.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

/// Levels are the bits of positive floats, which sort alike.
#[derive(Default)]
pub struct Meters {
    pub(super) peaks: Vec<AtomicU32>,
    pub(super) load: AtomicU32,
    pub(super) impulses_wanted: AtomicU32,
    pub frames: AtomicU64,
    pub dropouts: AtomicU64,
    pub unrecorded_frames: AtomicU64,
    pub is_stopping: AtomicBool,
    /// The frames of silence since it faded out.
    pub silent_frames: AtomicU64,
}

impl Meters {
    /// Adds an impulse to the next frame of the input.
    pub fn ask_for_impulse(&self) {
        self.impulses_wanted.fetch_add(1, Relaxed);
    }

    /// Each channel's peak before the limiter, since the last call.
    pub fn take_peaks(&self) -> Vec<f32> {
        self.peaks.iter().map(|peak| f32::from_bits(peak.swap(0, Relaxed))).collect()
    }

    /// The largest share of its period that a callback has taken, since the last call.
    pub fn take_load(&self) -> f32 {
        f32::from_bits(self.load.swap(0, Relaxed))
    }
}
