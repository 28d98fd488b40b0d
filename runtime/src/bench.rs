//! Measures what an engine costs on noise.

use std::time::{Duration, Instant};

use cpu_time::ProcessTime;
use velour_acoustics::random::Random;
use velour_core::engine::{BlowUp, Engine};

const RUNS: usize = 7;
const RUN_LENGTH: Duration = Duration::from_millis(120);
/// Enough for the 99.9th percentile to rest on twenty calls, unless that takes too long.
const TIMED_BLOCKS: usize = 20_000;
const LONGEST_TIMING: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug)]
pub struct Cost {
    /// The CPU time of all threads, as the median of several runs.
    pub ns_per_frame: f64,
    /// The time on the clock that 99.9% of calls stay within.
    pub p999_block: Duration,
}

pub fn measure(engine: &mut Engine, block_frames: usize) -> Result<Cost, BlowUp> {
    let mut random = Random::new(0, 0);
    let (block_samples, blocks) =
        (block_frames * engine.input_channels(), 4096usize.div_ceil(block_frames));
    let noise: Vec<f32> =
        (0..block_samples * blocks).map(|_| (random.uniform() - 0.5) as f32).collect();
    let mut output = vec![0.0; block_frames * engine.output_channels()];
    let mut call = |index: usize| {
        engine.process(&noise[index % blocks * block_samples..][..block_samples], &mut output)
    };

    let (start, mut calls) = (Instant::now(), 0);
    while start.elapsed() < RUN_LENGTH {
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
    Ok(Cost {
        ns_per_frame: runs[RUNS / 2].as_secs_f64() * 1e9 / (calls * block_frames) as f64,
        p999_block: times[(times.len() * 999).div_ceil(1000) - 1],
    })
}
