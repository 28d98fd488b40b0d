//! Tells a bounce from real time, for hosts that do not say which it is.
//!
//! The *lead* is the sound that the host has taken, less the time that has passed. Real time holds
//! it at a floor below zero, deep enough for a host that works in bursts.

use std::time::{Duration, Instant};

/// Under this many times real time, the worker keeps up by itself.
const MIN_SPEED: f64 = 1.5;
/// A bounce may stall for about this long and stay one.
const MAX_LEAD_S: f64 = 2.0;
const DEPTH_S: (f64, f64) = (0.02, 0.5);
/// How long the floor remembers a gap between two calls.
const MEMORY_S: f64 = 1.0;
/// After a longer gap, the host had stopped.
const LONGEST_GAP_S: f64 = 0.5;
/// So many calls in a row that come no faster than their sound lasts end a bounce.
const TIMELY_CALLS: u32 = 3;

#[derive(Default)]
pub struct HostPace {
    /// When the last block began, and how long it sounds.
    last: Option<(Instant, f64)>,
    lead_s: f64,
    depth_s: f64,
    timely_calls: u32,
    /// For the worker, since the last block began.
    waited: Duration,
}

impl HostPace {
    /// Whether no block has been timed yet.
    pub fn is_unknown(&self) -> bool {
        self.depth_s == 0.0
    }

    /// Whether the host is ahead of real time as it starts on a block.
    pub fn is_ahead(&mut self, now: Instant, block_s: f64) -> bool {
        let Some((then, sound_s)) = self.last.replace((now, block_s)) else { return false };
        // Our own waiting says nothing of the host, but it does use up the lead.
        let waited = std::mem::take(&mut self.waited);
        let gap_s = now.saturating_duration_since(then).saturating_sub(waited).as_secs_f64();
        self.lead_s -= waited.as_secs_f64();
        if gap_s > LONGEST_GAP_S + sound_s {
            (self.lead_s, self.depth_s) = (self.lead_s.max(0.0), DEPTH_S.0);
            return false;
        }
        self.depth_s =
            (self.depth_s * (-gap_s / MEMORY_S).exp()).max(2.0 * gap_s).clamp(DEPTH_S.0, DEPTH_S.1);
        self.timely_calls =
            if MIN_SPEED * gap_s >= sound_s { self.timely_calls.saturating_add(1) } else { 0 };
        let most_s = if self.timely_calls >= TIMELY_CALLS { 0.0 } else { MAX_LEAD_S };
        self.lead_s = (self.lead_s + sound_s - MIN_SPEED * gap_s).clamp(-self.depth_s, most_s);
        self.lead_s > 0.0
    }

    /// How much longer the host can wait in this block. It may be in real time and render ahead, so
    /// it keeps half of its lead.
    pub fn patience(&self) -> Duration {
        Duration::from_secs_f64(self.lead_s.max(0.0) / 2.0).saturating_sub(self.waited)
    }

    pub fn count_wait(&mut self, wait: Duration) {
        self.waited += wait;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For blocks of `block_ms`, each after its gap: whether the host is taken to be ahead.
    fn verdicts(block_ms: f64, gaps_ms: impl IntoIterator<Item = f64>) -> Vec<bool> {
        let (mut pace, mut now) = (HostPace::default(), Instant::now());
        let verdict = |gap_ms: f64| {
            now += Duration::from_secs_f64(gap_ms / 1e3);
            pace.is_ahead(now, block_ms / 1e3)
        };
        gaps_ms.into_iter().map(verdict).collect()
    }

    fn times(count: usize, gap_ms: f64) -> impl Iterator<Item = f64> {
        std::iter::repeat_n(gap_ms, count)
    }

    #[test]
    fn real_time_is_never_ahead_with_jitter_or_after_a_stall() {
        let jitter = (0..400).map(|call| if call % 2 == 0 { 1.0 } else { 9.0 });
        let catching_up = times(1, 100.0).chain(times(19, 0.1));
        assert!(!verdicts(5.0, jitter.chain(catching_up).chain(times(50, 5.0))).contains(&true));
    }

    #[test]
    fn a_host_that_works_in_bursts_is_in_real_time_after_its_first_three() {
        let bursts = (0..20).flat_map(|_| times(1, 168.0).chain(times(127, 0.02)));
        assert!(!verdicts(4.0 / 3.0, bursts)[3 * 128..].contains(&true));
    }

    #[test]
    fn a_bounce_is_known_by_its_second_block_outlasts_a_stall_and_ends() {
        let gaps =
            times(400, 0.1).chain(times(1, 300.0)).chain(times(10, 0.1)).chain(times(10, 5.0));
        let ahead = verdicts(5.0, gaps);
        assert!(!ahead[0] && !ahead[1..411].contains(&false) && !ahead[413..].contains(&true));
    }

    #[test]
    fn no_wait_puts_a_host_behind_the_clock_however_far_ahead_it_renders() {
        for blocks_ahead in [8, 67, 400] {
            let (mut pace, start) = (HostPace::default(), Instant::now());
            let (block, mut now, mut waited) = (Duration::from_millis(3), start, Duration::ZERO);
            for index in 0..2000u32 {
                now = now.max(start + block * index.saturating_sub(blocks_ahead));
                if pace.is_ahead(now, block.as_secs_f64()) {
                    let wait = pace.patience();
                    pace.count_wait(wait);
                    (now, waited) = (now + wait, waited + wait);
                }
                assert!(now <= start + block * index, "block {index} of {blocks_ahead} ahead");
            }
            assert!(waited > block);
        }
    }

    #[test]
    fn a_bounce_that_follows_real_time_is_known_within_25_ms_of_its_sound() {
        let ahead = verdicts(5.0, times(400, 5.0).chain(times(20, 0.1)));
        assert!(!ahead[..400].contains(&true) && !ahead[404..].contains(&false));
    }
}
