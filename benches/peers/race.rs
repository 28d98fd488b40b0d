//! Runs programs in turns on the same noise, so that the machine's drift hits all alike.

use std::time::Duration;

use cpu_time::ProcessTime;
use velour_acoustics::random::Random;
use velour_acoustics::statistics::median;

const ROUNDS: usize = 21;
const TURN: Duration = Duration::from_millis(25);
const NOISE_FRAMES: usize = 1 << 14;

#[derive(Clone, Copy)]
pub enum Layout {
    Interleaved,
    Planar,
}

type Process = dyn FnMut(&[f32], &mut [f32]);

/// A program with one input.
pub struct Entrant {
    pub name: String,
    outputs: usize,
    layout: Layout,
    process: Box<Process>,
}

impl Entrant {
    pub fn new(
        name: &str,
        outputs: usize,
        layout: Layout,
        process: impl FnMut(&[f32], &mut [f32]) + 'static,
    ) -> Self {
        Self { name: name.into(), outputs, layout, process: Box::new(process) }
    }

    /// The CPU time of all threads, in ns per frame, over `passes` of `input`.
    pub fn time(&mut self, input: &[f32], passes: usize, block: usize) -> f64 {
        let (mut output, start) = (vec![0.0; block * self.outputs], ProcessTime::now());
        for _ in 0..passes {
            input.chunks_exact(block).for_each(|input| (self.process)(input, &mut output));
        }
        start.elapsed().as_secs_f64() * 1e9 / (passes * input.len()) as f64
    }

    /// Interleaved.
    fn answer(&mut self, input: &[f32], block: usize) -> Vec<f32> {
        let (mut output, mut all) = (vec![0.0; block * self.outputs], Vec::new());
        for input in input.chunks_exact(block) {
            (self.process)(input, &mut output);
            all.extend((0..output.len()).map(|index| match self.layout {
                Layout::Interleaved => output[index],
                Layout::Planar => output[index % self.outputs * block + index / self.outputs],
            }));
        }
        all
    }
}

pub fn noise(frames: usize) -> Vec<f32> {
    let mut random = Random::new(1, 0);
    (0..frames).map(|_| (random.uniform() - 0.5) as f32).collect()
}

/// The largest difference from the first entrant's output, in dB of its peak. It panics over `limit_db`.
pub fn check_agreement(
    entrants: &mut [Entrant],
    frames: usize,
    block: usize,
    limit_db: f32,
) -> f32 {
    let peak = |samples: &mut dyn Iterator<Item = f32>| {
        samples.map(f32::abs).max_by(f32::total_cmp).unwrap_or(0.0)
    };
    let input = noise(frames);
    let expected = entrants[0].answer(&input, block);
    let residual_db = |entrant: &mut Entrant| {
        let answer = entrant.answer(&input, block);
        let error = peak(&mut answer.iter().zip(&expected).map(|(own, expected)| own - expected));
        let residual_db = 20.0 * (error / peak(&mut expected.iter().copied())).log10();
        assert!(residual_db <= limit_db, "{} differs by {residual_db:.1} dB", entrant.name);
        residual_db
    };
    entrants[1..].iter_mut().map(residual_db).fold(f32::NEG_INFINITY, f32::max)
}

/// The median cost of each, in ns per frame.
pub fn race(entrants: &mut [Entrant], block: usize) -> Vec<f64> {
    let input = noise(NOISE_FRAMES);
    let passes = |entrant: &mut Entrant| {
        (TURN.as_nanos() as f64 / entrant.time(&input, 1, block) / NOISE_FRAMES as f64).ceil()
            as usize
    };
    let (passes, mut times): (Vec<usize>, _) =
        (entrants.iter_mut().map(passes).collect(), vec![Vec::new(); entrants.len()]);
    for _ in 0..ROUNDS {
        for ((entrant, times), &passes) in entrants.iter_mut().zip(&mut times).zip(&passes) {
            times.push(entrant.time(&input, passes, block));
        }
    }
    times.into_iter().map(median).collect()
}
