//! Detects underruns by comparing an output's callbacks with the clock.

use std::time::{Duration, Instant};

/// ALSA's buffer, as cpal sets it up. It stands in for a device that understates what it holds.
const BUFFERED_BLOCKS: u32 = 2;
/// A device may wait after its first blocks, before it starts to play.
const STARTING_BLOCKS: u32 = 4;
const STARTING: Duration = Duration::from_millis(250);

pub(crate) struct CallbackPace {
    start: Instant,
    rate_hz: u32,
    block: Duration,
    given_frames: u64,
    /// When the device has played all that it was given.
    runs_dry: Option<Instant>,
}

impl CallbackPace {
    pub fn new(start: Instant, rate_hz: u32, block_frames: u32) -> Self {
        let block = Duration::from_secs(block_frames.into()) / rate_hz;
        Self { start, rate_hz, block, given_frames: 0, runs_dry: None }
    }

    /// Whether the device has run dry by `now`. It may not say so itself: ALSA's plug-in for
    /// PulseAudio forgets an underrun when the next block is written before it is reported.
    pub fn is_late(&self, now: Instant) -> bool {
        self.runs_dry.is_some_and(|runs_dry| now > runs_dry)
    }

    /// Counts a callback at `now`, whose `frames` are heard after those that are `queued`.
    pub fn give(&mut self, now: Instant, frames: usize, queued: Duration) {
        let length = self.length(frames as u64);
        let block = self.block.max(length);
        self.given_frames += frames as u64;
        let is_playing = self.length(self.given_frames) > STARTING.max(STARTING_BLOCKS * block);
        let held = queued.saturating_add(length).max(BUFFERED_BLOCKS * block);
        self.runs_dry = now.checked_add(held).filter(|_| is_playing);
    }

    /// Whether it is further ahead of the clock than `head_start`.
    pub fn is_racing(&self, now: Instant, head_start: Duration) -> bool {
        self.length(self.given_frames) > head_start + (now - self.start).mul_f64(1.02)
    }

    pub fn length(&self, frames: u64) -> Duration {
        Duration::from_secs(frames) / self.rate_hz
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: Duration = Duration::from_millis(1);

    /// Gives blocks of 10 ms on time, then asks whether a pause after the last is too long.
    fn is_late(blocks: u32, queued_ms: u32, pause_ms: u32) -> bool {
        let start = Instant::now();
        let mut pace = CallbackPace::new(start, 48_000, 480);
        for block in 1..=blocks {
            let now = start + 10 * block * MS;
            assert!(!pace.is_late(now));
            pace.give(now, 480, queued_ms * MS);
        }
        pace.is_late(start + (10 * blocks + pause_ms) * MS)
    }

    #[test]
    fn a_pause_is_a_dropout_once_it_outlasts_what_the_device_holds() {
        assert_eq!([109, 111].map(|pause_ms| is_late(100, 100, pause_ms)), [false, true]);
        assert_eq!([19, 21].map(|pause_ms| is_late(100, 0, pause_ms)), [false, true]);
    }

    #[test]
    fn a_slow_start_is_no_dropout() {
        assert!(!is_late(2, 10, 2000));
    }
}
