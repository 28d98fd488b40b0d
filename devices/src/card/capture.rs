//! Carries the live input from its callback to the output's, whose clock may differ.
//!
//! The queue between them keeps a margin. Its lowest level is watched, and only when that leaves a
//! band round the margin is the input hurried or slowed: two ends on one clock slip no sample.

use rtrb::{Consumer, Producer, RingBuffer};
use velour_files::stream::Format;

use super::converter::RateConverter;

const QUEUE_S: usize = 2;
/// The margin grows after each gap, up to this share of the queue.
const MAX_MARGIN: usize = 8;
/// The time over which the lowest level is found, and that in which an error is made up.
const WINDOW_S: f64 = 0.25;
const CORRECTION_S: f64 = 1.0;

/// The input callback's end.
pub struct CaptureFeed {
    queue: Producer<f32>,
    channels: usize,
}

impl CaptureFeed {
    /// Frames that find no room are lost. Samples that are not finite become silence.
    pub fn push(&mut self, samples: impl ExactSizeIterator<Item = f32>) {
        let room = samples.len().min(self.queue.slots()) / self.channels * self.channels;
        if let Ok(chunk) = self.queue.write_chunk_uninit(room) {
            chunk.fill_from_iter(
                samples.map(|sample| if sample.is_finite() { sample } else { 0.0 }),
            );
        }
    }
}

/// The output callback's end.
pub struct Capture {
    converter: RateConverter,
    queue: Queue,
}

/// Levels are in frames.
struct Queue {
    samples: Consumer<f32>,
    format: Format,
    block: usize,
    margin: usize,
    is_flowing: bool,
    is_locked: bool,
    lowest: usize,
    watched: usize,
    gaps: u64,
    drift: f64,
}

impl Capture {
    /// From `format` to `rate_hz`, between callbacks of about `block_frames`.
    pub fn new(format: Format, rate_hz: u32, block_frames: usize) -> (CaptureFeed, Self) {
        let capacity = QUEUE_S * format.rate_hz as usize;
        let (producer, samples) = RingBuffer::new(capacity * format.channels);
        let margin = block_frames.max(128).min(capacity / MAX_MARGIN);
        let queue = Queue {
            samples,
            format,
            block: block_frames.min(margin),
            margin,
            is_flowing: false,
            is_locked: false,
            lowest: usize::MAX,
            watched: 0,
            gaps: 0,
            drift: 0.0,
        };
        let converter = RateConverter::new(format.rate_hz, rate_hz, format.channels);
        (CaptureFeed { queue: producer, channels: format.channels }, Self { converter, queue })
    }

    /// Never slips or skips a sample, so the delay stays the same from one gap to the next.
    #[must_use]
    pub fn locked(mut self) -> Self {
        self.queue.is_locked = true;
        self
    }

    /// Forgets what has piled up while the output stalled.
    pub(crate) fn drop_backlog(&mut self) {
        let (level, usual) = (self.queue.level(), 2 * self.queue.margin + self.queue.block);
        if level > 2 * usual {
            self.queue.skip(level - usual);
        }
    }

    /// Returns how often the input ran dry.
    pub fn fill(&mut self, output: &mut [f32]) -> u64 {
        self.converter.hurry(self.queue.drift);
        self.converter.fill(output, |samples| self.queue.take(samples));
        std::mem::take(&mut self.queue.gaps)
    }
}

impl Queue {
    fn level(&self) -> usize {
        self.samples.slots() / self.format.channels
    }

    fn take(&mut self, output: &mut [f32]) {
        if !self.is_flowing && self.level() >= 2 * self.margin + self.block {
            self.skip(self.level() - 2 * self.margin - self.block);
            (self.is_flowing, self.lowest, self.watched) = (true, usize::MAX, 0);
        }
        if !self.is_flowing || self.samples.pop_entire_slice(output).is_err() {
            if std::mem::take(&mut self.is_flowing) {
                self.gaps += 1;
                self.margin =
                    (2 * self.margin).min(QUEUE_S * self.format.rate_hz as usize / MAX_MARGIN);
            }
            return output.fill(0.0);
        }
        self.lowest = self.lowest.min(self.level());
        self.watched += output.len() / self.format.channels;
        if !self.is_locked && self.watched as f64 >= WINDOW_S * f64::from(self.format.rate_hz) {
            let lowest = std::mem::replace(&mut self.lowest, usize::MAX);
            // Drift shows as a jump of one block whenever the callbacks pass each other.
            let (floor, ceiling) = (self.margin * 9 / 8, self.margin * 17 / 8);
            let excess = lowest as f64 - lowest.clamp(floor, ceiling) as f64;
            (self.drift, self.watched) =
                (excess / (CORRECTION_S * f64::from(self.format.rate_hz)), 0);
            // The output has stalled, and hurrying would take minutes.
            if lowest > 2 * ceiling {
                self.skip(lowest - 2 * self.margin);
                self.drift = 0.0;
            }
        }
    }

    fn skip(&mut self, frames: usize) {
        if let Ok(chunk) = self.samples.read_chunk(frames * self.format.channels) {
            chunk.commit_all();
        }
    }
}
