//! New settings for gliding parts, on their way to the audio thread.

use crate::circuit::GlideId;
use crate::contract::Approach;

/// A line that starts late still takes this long, if it was meant to take as long.
const SHORTEST_LATE_FRAMES: u64 = 256;

/// Where some gliding parts go next.
#[derive(Debug)]
pub struct ParamEvent {
    /// The frame at which they set out. If that has passed, they do so at once.
    pub start: u64,
    /// It counts up, so that a cue which waits for its frame cannot undo one that was made after it.
    pub(crate) serial: u64,
    pub(crate) aims: Vec<Aim>,
}

#[derive(Debug)]
pub(crate) struct Aim {
    pub id: GlideId,
    pub targets: Vec<f64>,
    pub approach: Approach,
    pub frames: u64,
}

impl ParamEvent {
    /// The frame at which a part that sets out `now` should arrive.
    pub(super) fn end(&self, aim: &Aim, now: u64) -> u64 {
        match aim.approach {
            Approach::Line => {
                (self.start + aim.frames).max(now + aim.frames.min(SHORTEST_LATE_FRAMES))
            }
            Approach::Ease | Approach::Jump => now + aim.frames,
        }
    }
}
