//! What the reader asks of each kind of file.

use std::io;

use crate::stream::Format;

/// One kind of file.
pub(super) trait Decoder: Send {
    fn format(&self) -> Format;

    /// The length that the header gives.
    fn declared_frames(&self) -> Option<u64>;

    /// Appends some frames, and returns false at the end.
    fn decode(&mut self, samples: &mut Vec<f32>) -> io::Result<bool>;
}
