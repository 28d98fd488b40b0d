//! What the reader asks of each kind of file.

use std::io;

use super::tags::FileTags;
use crate::stream::Format;

/// One kind of file.
pub(super) trait Decoder: Send {
    fn format(&self) -> Format;

    /// The length that the header gives.
    fn declared_frames(&self) -> Option<u64>;

    fn tags(&self) -> FileTags;

    fn is_lossy(&self) -> bool {
        false
    }

    fn gaps(&self) -> Gaps {
        Gaps::default()
    }

    /// Appends some frames, and returns false at the end.
    fn decode(&mut self, samples: &mut Vec<f32>) -> io::Result<bool>;
}

/// The silence that has stood in for damaged audio, in frames.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Gaps {
    pub first: Option<u64>,
    pub frames: u64,
}

impl Gaps {
    pub fn add(&mut self, start: u64, frames: u64) {
        self.first.get_or_insert(start);
        self.frames += frames;
    }
}
