//! What the audio thread shows of itself.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

/// What the audio thread shows of itself. Levels are the bits of positive floats, which sort alike.
#[derive(Default)]
pub struct Meters {
    pub(super) peaks: Vec<AtomicU32>,
    pub(super) load: AtomicU32,
    pub frames: AtomicU64,
    pub dropouts: AtomicU64,
    pub unrecorded_frames: AtomicU64,
    pub is_stopping: AtomicBool,
    /// The frames of silence since it faded out.
    pub silent_frames: AtomicU64,
}

impl Meters {
    /// Each channel's peak before the limiter, since the last call.
    pub fn take_peaks(&self) -> Vec<f32> {
        self.peaks.iter().map(|peak| f32::from_bits(peak.swap(0, Relaxed))).collect()
    }

    /// The largest share of its period that a callback has taken, since the last call.
    pub fn take_load(&self) -> f32 {
        f32::from_bits(self.load.swap(0, Relaxed))
    }
}
