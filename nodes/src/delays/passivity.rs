//! Keeps a moving delay in a feedback loop passive: it gives out no more energy than it took in.
//!
//! A read head that passes s samples per sample spreads their energy over 1 / s as many, so a gain
//! of √s keeps it. That is exact for band-limited sound. Aliasing and the ripple of an interpolator
//! can still add a little on every trip, so a [`PassivityController`] checks the balance.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16};
use velour_core::circuit::MAX_SINC_RADIUS;
use velour_core::contract::{LANES, Line};

use super::smoothed_read::LineReader;
use super::smoothing::{BLOCK, Segment};

/// The recent energy is that of one trip, within these bounds in samples.
const MIN_MEMORY: f64 = 4.0;
const MAX_MEMORY: f64 = 1024.0;
/// Samples are counted up to this share of the line early, so the loop can gain that much at most.
const MAX_LOOKAHEAD: f64 = 1.0 / 32.0;
/// The gain reaches zero at a debt of this share of the recent energy.
const MAX_DEBT: f64 = 0.125;
/// Energy that was lost earlier can be made up for only to this many times the recent energy.
const MAX_CREDIT: f64 = 2.0;
/// Covers the difference between a sum in f32 lanes and one in f64.
const ROUNDING_MARGIN: f64 = 1.0001;
/// Less than this is no debt. It covers the squares that underflow in f32.
const MIN_DEBT: f64 = 1e-30;
/// Below this speed of the head the gain falls faster, since the root's corner at zero would click.
const MIN_LOSSLESS_SPEED: f32 = 0.25;
/// Up to this speed of shrinking, the knee changes the gain by under −110 dB.
const MAX_SLOPE_BELOW_KNEE: f32 = 0.1;

/// The gains that keep a line's energy at these frames of a block.
#[inline(always)]
pub fn gains<S: Simd>(time: &Segment, frames: f32x16<S>) -> f32x16<S> {
    let mut boosts = -time.slopes(frames);
    // The gain levels off at 3 dB, so that no jump makes a burst. A hard limit would click.
    if time.min_slope() < -MAX_SLOPE_BELOW_KNEE {
        let squares = boosts.max(0.0) * boosts;
        boosts /= squares.mul_add(squares, 1.0).sqrt().sqrt();
    }
    let speeds = (boosts + 1.0).max(0.0);
    let shortfalls = speeds.mul_add(-MIN_LOSSLESS_SPEED.recip(), 1.0).max(0.0);
    (speeds * (-shortfalls * shortfalls).mul_add(shortfalls, 1.0)).sqrt()
}

/// Where a head reads during one block.
#[derive(Clone, Copy)]
pub struct Trajectory<'a> {
    pub reader: &'a LineReader,
    pub line: Line<'a>,
    /// The block's start among the chunk's frames. It is negative if an earlier chunk had that.
    pub start: isize,
    /// A modulation moves the head by up to `depth` from `time`.
    pub time: &'a Segment,
    pub depth: Option<&'a Segment>,
}

impl<'a> Trajectory<'a> {
    /// At a frame of the block: the depth, the age of the newest sample that counts as passed, and
    /// the length of the memory.
    #[inline(always)]
    fn at(&self, frame: usize) -> (f64, usize, f64) {
        let (time, depth) =
            (self.time.at(frame as f32), self.depth.map_or(0.0, |own| own.at(frame as f32)));
        // An interpolator gives out some of a sample's energy before the head gets to it.
        let lookahead = ((MAX_LOOKAHEAD * time) as i32).clamp(0, MAX_SINC_RADIUS as i32) as usize;
        let age = (((time - depth) as i32).max(0) as usize).min(self.reader.longest);
        let newest = age.saturating_sub(lookahead);
        (depth, newest.max(self.reader.nearest), time.clamp(MIN_MEMORY, MAX_MEMORY) + 4.0 * depth)
    }

    /// The line from the sample that has `age` at a frame of the block.
    #[inline(always)]
    fn samples(&self, frame: usize, age: usize) -> &'a [f32] {
        let frame = self.start + frame as isize;
        self.line.window(frame.max(0) as usize, age + (-frame).max(0) as usize)
    }
}

#[derive(Clone, Copy)]
struct Account {
    /// Of the newest sample that has been counted.
    age: usize,
    balance: f64,
    recent_energy: f64,
}

/// Counts the energy that a read head has passed against what it has given out, and turns the output
/// down while it is in debt. This is time-domain passivity control, as in haptics.
///
/// The account is settled once a block. Samples are counted one by one only if what is left from
/// the last block might not cover them, so how a block is cut into calls makes no difference.
#[derive(Clone, Copy)]
pub struct PassivityController {
    /// At the block's start.
    settled: Account,
    /// After `counted_frames` of the block.
    running: Account,
    counted_frames: usize,
    /// The block's output so far, and then zeros.
    output: [f32; BLOCK],
}

impl PassivityController {
    /// It starts with a block. `longest` is the oldest that the head can be then.
    pub fn new(longest: f64) -> Self {
        Self::starting_at(longest.ceil() as usize)
    }

    fn starting_at(age: usize) -> Self {
        let settled = Account { age, balance: 0.0, recent_energy: 0.0 };
        Self { settled, running: settled, counted_frames: 0, output: [0.0; BLOCK] }
    }

    /// Limits `samples`, which were read from the block's frame `first` on. It must get every frame.
    #[inline(always)]
    pub fn limit<S: Simd>(
        &mut self,
        simd: S,
        path: Trajectory<'_>,
        first: usize,
        samples: &mut [f32],
    ) {
        let end = first + samples.len();
        self.output[first..end].copy_from_slice(samples);
        let mut spent = self.output_energy(simd);
        if spent * ROUNDING_MARGIN > self.settled.balance {
            self.limit_each(path, first, end);
            samples.copy_from_slice(&self.output[first..end]);
            spent = self.output_energy(simd);
        }
        if end == BLOCK {
            self.settle(simd, path, spent);
        }
    }

    #[inline(always)]
    fn output_energy<S: Simd>(&self, simd: S) -> f64 {
        let mut sum = f32x16::splat(simd, 0.0);
        for samples in self.output.as_chunks().0 {
            let samples = f32x16::load_array_ref(simd, samples);
            sum = samples.mul_add(samples, sum);
        }
        sum.reduce_sum().into()
    }

    /// Catches up with the frames before `first`, which have gone out, and limits those up to `end`.
    #[inline(never)]
    fn limit_each(&mut self, path: Trajectory<'_>, first: usize, end: usize) {
        let mut account = if self.counted_frames == 0 { self.settled } else { self.running };
        for frame in self.counted_frames..end {
            let (depth, newest, memory) = path.at(frame);
            let retained = 1.0 - memory.recip();
            account.age = account.age.min(path.reader.longest) + 1;
            while account.age > newest {
                account.age -= 1;
                let energy = f64::from(path.samples(frame, account.age)[0]).powi(2);
                account.recent_energy = retained * account.recent_energy + energy;
                account.balance += energy;
            }
            let sample = &mut self.output[frame];
            // Modulation borrows and repays energy at rest too.
            let slack = 2.0 * depth.max(0.0) * (1.0 - retained) * account.recent_energy;
            let debt = f64::from(*sample).powi(2) - account.balance - slack - MIN_DEBT;
            if debt > 0.0 && frame >= first {
                *sample *= (1.0 - debt / (MAX_DEBT * account.recent_energy)).max(0.0).sqrt() as f32;
            }
            account.balance -= f64::from(*sample).powi(2);
        }
        (self.running, self.counted_frames) = (account, end);
    }

    #[inline(always)]
    fn settle<S: Simd>(&mut self, simd: S, path: Trajectory<'_>, spent: f64) {
        let Account { age, balance, recent_energy } = self.settled;
        let (_, newest, memory) = path.at(BLOCK - 1);
        let age = age.min(path.reader.longest) + BLOCK;
        let (count, zero) = (age.saturating_sub(newest), f32x16::splat(simd, 0.0));
        let (lanes, mut sum) = (f32x16::from_fn(simd, |lane| lane as f32), zero);
        for done in (0..count).step_by(LANES) {
            let samples =
                f32x16::from_slice(simd, &path.samples(BLOCK - 1, age - 1 - done)[..LANES]);
            let samples = lanes.simd_lt((count - done) as i32 as f32).select(samples, zero);
            sum = samples.mul_add(samples, sum);
        }
        let passed = f64::from(sum.reduce_sum());
        let recent_energy =
            (recent_energy + passed) * (memory / (memory + f64::from(count as i32)));
        let balance = (balance + passed - spent).min(MAX_CREDIT * recent_energy);
        self.settled = Account { age: age - count, balance, recent_energy };
        (self.counted_frames, self.output) = (0, [0.0; BLOCK]);
    }

    /// For a line that has been cleared.
    pub fn reset(&mut self) {
        *self = Self::starting_at(self.settled.age);
    }
}
