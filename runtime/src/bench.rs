//! Measures what an engine costs on noise.

use std::time::{Duration, Instant};

use cpu_time::ProcessTime;
use velour_acoustics::random::Random;
use velour_core::engine::{BlowUp, Engine};

const RUNS: usize = 7;
const SHORTEST_RUN: Duration = Duration::from_millis(120);
/// Windows counts a process's time in steps of 15.6 ms.
const CLOCK_STEPS_IN_A_RUN: u32 = 64;
/// Enough for the 99.9th percentile to rest on twenty calls, unless that takes too long.
const TIMED_BLOCKS: usize = 20_000;
const LONGEST_TIMING: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug)]
pub struct Timings {
    /// The CPU time of all threads, as the median of several runs.
    pub ns_per_frame: f64,
    /// The time on the clock that 99.9% of calls stay within.
    pub p999_block: Duration,
}

pub fn measure(engine: &mut Engine, block_frames: usize) -> Result<Timings, BlowUp> {
    let mut random = Random::new(0, 0);
    let (block_samples, blocks) =
        (block_frames * engine.input_channels(), 4096usize.div_ceil(block_frames));
    let noise: Vec<f32> =
        (0..block_samples * blocks).map(|_| (random.uniform() - 0.5) as f32).collect();
    let mut output = vec![0.0; block_frames * engine.output_channels()];
    let mut call = |index: usize| {
        engine.process(&noise[index % blocks * block_samples..][..block_samples], &mut output)
    };

    let epoch = ProcessTime::now();
    let length = run_length(|| epoch.elapsed());
    let (start, mut calls) = (Instant::now(), 0);
    while start.elapsed() < length {
        (0..blocks).try_for_each(&mut call)?;
        calls += blocks;
    }
    let mut runs = Vec::new();
    for _ in 0..RUNS {
        let start = ProcessTime::now();
        (0..calls).try_for_each(&mut call)?;
        runs.push(start.elapsed());
    }
    runs.sort_unstable();

    let (start, mut times) = (Instant::now(), Vec::with_capacity(TIMED_BLOCKS));
    while times.len() < TIMED_BLOCKS && (times.is_empty() || start.elapsed() < LONGEST_TIMING) {
        let before = Instant::now();
        call(times.len())?;
        times.push(before.elapsed());
    }
    times.sort_unstable();
    Ok(Timings {
        ns_per_frame: runs[RUNS / 2].as_secs_f64() * 1e9 / (calls * block_frames) as f64,
        p999_block: times[(times.len() * 999).div_ceil(1000) - 1],
    })
}

/// Long enough for the steps of `clock` not to matter.
fn run_length(mut clock: impl FnMut() -> Duration) -> Duration {
    let step = |_| {
        let before = clock();
        std::iter::repeat_with(&mut clock).find(|&now| now > before).unwrap_or(before) - before
    };
    SHORTEST_RUN.max(CLOCK_STEPS_IN_A_RUN * (0..3).map(step).min().unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_coarse_clock_gets_longer_runs() {
        let with_step = |step_us: u64| {
            let mut now_us = 0;
            run_length(move || {
                now_us += 1;
                Duration::from_micros(now_us / step_us * step_us)
            })
        };
        assert_eq!([1, 15_625].map(with_step), [SHORTEST_RUN, Duration::from_secs(1)]);
    }
}
