//! Audio that is pulled a chunk at a time, so that any length takes constant memory.

mod audition;
pub mod channel_map;
mod channels;
mod clip;
pub mod fallbacks;
mod looped;
pub mod periodic;
mod ports;
pub mod resampled;
mod spool;

pub use audition::audition;
pub use channels::for_inputs;
pub use clip::Clip;
pub use looped::looped;
pub use ports::{Recording, for_ports};
pub use resampled::at_rate;
pub use spool::Spool;

use crate::Result;

/// About how many samples a stream gives at a time.
pub const CHUNK_SAMPLES: usize = 16_384;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    pub rate_hz: u32,
    pub channels: usize,
}

pub type BoxedStream = Box<dyn Stream>;

pub trait Stream: Send {
    fn format(&self) -> Format;

    /// How long it will probably be, for showing progress.
    fn expected_frames(&self) -> Option<u64>;

    /// Appends any number of interleaved frames. At the end it appends none, and returns false.
    fn pull(&mut self, samples: &mut Vec<f32>) -> Result<bool>;
}

/// Appends interleaved `samples` to `channels`.
pub fn deinterleave<T: From<f32>>(samples: &[f32], channels: &mut [Vec<T>]) {
    let count = channels.len();
    for (index, channel) in channels.iter_mut().enumerate() {
        channel.extend(samples.iter().skip(index).step_by(count).map(|&sample| T::from(sample)));
    }
}
