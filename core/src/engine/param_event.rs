//! Events that bring new ramp targets to the audio thread.

use crate::circuit::VariantId;
use crate::contract::RampShape;

/// A linear ramp that starts late is not shortened to less than this.
const MIN_LATE_FRAMES: u64 = 256;

/// New targets for some time-varying parts.
#[derive(Debug)]
pub struct ParamEvent {
    /// The frame at which the ramps start. If that has passed, they start at once.
    pub start: u64,
    /// It counts up, so that an event that waits for its frame cannot undo a later one.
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
    /// The end frame of a ramp that starts `now`.
    pub(super) fn end(&self, ramp: &RampTarget, now: u64) -> u64 {
        match ramp.shape {
            RampShape::Linear => {
                (self.start + ramp.frames).max(now + ramp.frames.min(MIN_LATE_FRAMES))
            }
            RampShape::Ease | RampShape::Jump => now + ramp.frames,
        }
    }
}
