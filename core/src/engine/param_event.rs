//! New settings for gliding parts, on their way to the audio thread.

use crate::circuit::VariantId;
use crate::contract::RampShape;

/// A line that starts late still takes this long, if it was meant to take as long.
const MIN_LATE_FRAMES: u64 = 256;

/// Where some gliding parts go next.
#[derive(Debug)]
pub struct ParamEvent {
    /// The frame at which they set out. If that has passed, they do so at once.
    pub start: u64,
    /// It counts up, so that a cue which waits for its frame cannot undo one that was made after it.
    pub(crate) serial: u64,
    pub(crate) ramps: Vec<RampTarget>,
}

#[derive(Debug)]
pub(crate) struct RampTarget {
    pub id: VariantId,
    pub targets: Vec<f64>,
    pub shape: RampShape,
    pub frames: u64,
}

impl ParamEvent {
    /// The frame at which a part that sets out `now` should arrive.
    pub(super) fn end(&self, ramp: &RampTarget, now: u64) -> u64 {
        match ramp.shape {
            RampShape::Linear => {
                (self.start + ramp.frames).max(now + ramp.frames.min(MIN_LATE_FRAMES))
            }
            RampShape::Ease | RampShape::Jump => now + ramp.frames,
        }
    }
}
