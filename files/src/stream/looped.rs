//! Plays a stream again and again.

use super::{BoxedStream, Format, Stream};
use crate::Result;

/// `first`, and then whatever `again` gives each time one ends. It ends at a stream that is empty
/// or has another format.
pub fn looped(
    first: BoxedStream,
    again: impl FnMut() -> Result<BoxedStream> + Send + 'static,
) -> BoxedStream {
    Box::new(Looped { stream: first, again, has_sounded: false })
}

struct Looped<F> {
    stream: BoxedStream,
    again: F,
    has_sounded: bool,
}

impl<F: FnMut() -> Result<BoxedStream> + Send> Stream for Looped<F> {
    fn format(&self) -> Format {
        self.stream.format()
    }

    fn expected_frames(&self) -> Option<u64> {
        None
    }

    fn pull(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        let before = samples.len();
        if self.stream.pull(samples)? {
            self.has_sounded |= samples.len() > before;
            return Ok(true);
        }
        if !std::mem::take(&mut self.has_sounded) {
            return Ok(false);
        }
        let next = (self.again)()?;
        let is_alike = next.format() == self.format();
        if is_alike {
            self.stream = next;
        }
        Ok(is_alike)
    }
}
