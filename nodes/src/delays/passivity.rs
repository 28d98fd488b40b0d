//! Keeps a moving delay in a feedback loop passive: it gives out no more energy than it took in.
//!
//! A read head that passes s samples per sample spreads their energy over 1 / s as many, so a gain
//! of √s keeps it. That is exact for band-limited sound. Aliasing and the ripple of an interpolator
//! can still add a little on every trip, so a [`PassivityController`] checks the balance.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f64x8};
use velour_core::circuit::GLIDING_REACH;
use velour_core::contract::Line;
use velour_core::rate::SampleRate;

use super::gliding_read::{GROUP, LineReader, Rounded};

/// The time constant of each of four poles. The gain follows the time's slope, so the time has to
/// be smoother than outside a loop for the gain not to click.
const SMOOTHING_S: f64 = 0.00075;
/// The recent energy is that of one trip, within these bounds in samples.
const MIN_MEMORY: f64 = 4.0;
const MAX_MEMORY: f64 = 1024.0;
/// Samples are counted up to this share of the line early, so the loop can gain that much at most.
const MAX_LOOKAHEAD: f64 = 1.0 / 32.0;
/// The gain reaches zero at a debt of this share of the recent energy.
const MAX_DEBT: f64 = 0.125;
/// Energy that was lost earlier can be made up for only to this many times the recent energy.
const MAX_CREDIT: f64 = 2.0;

/// Smooths delay times, and gives the gains that keep their lines' energy.
#[derive(Clone, Copy)]
pub struct LoopTimes([Rounded; 2]);

impl LoopTimes {
    pub fn new(samples: [f64; GROUP], rate: SampleRate) -> Self {
        Self([Rounded::new(samples, SMOOTHING_S, rate); 2])
    }

    /// The times, and the squares of the gains.
    #[inline(always)]
    pub fn follow<S: Simd>(&mut self, simd: S, exact: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
        let halfway = self.0[0].follow(simd, exact).0;
        let (times, growths) = self.0[1].follow(simd, halfway);
        // The gain levels off at 3 dB, so that no jump makes a burst. A hard limit would click.
        let boosts = (-growths).max(0.0);
        let knees = (boosts * boosts).mul_add(boosts * boosts, 1.0).sqrt().sqrt();
        (times, (-growths / knees + 1.0).max(0.0))
    }
}

/// Counts the energy that a read head has passed against what it has given out, and turns the output
/// down while it is in debt. This is time-domain passivity control, as in haptics.
#[derive(Clone, Copy)]
pub struct PassivityController {
    /// Of the newest sample that has been counted.
    age: usize,
    balance: f64,
    recent_energy: f64,
}

impl PassivityController {
    /// `longest` is the oldest that the head can be at the start.
    pub fn new(longest: f64) -> Self {
        Self { age: longest.ceil() as usize, balance: 0.0, recent_energy: 0.0 }
    }

    /// `sample` was read for this frame at `time`, give or take the `depth` of a modulation. It must
    /// be called for every frame.
    #[inline(always)]
    pub fn limit(
        &mut self,
        reader: LineReader,
        line: Line<'_>,
        frame: usize,
        [time, depth]: [f64; 2],
        sample: f32,
    ) -> f32 {
        let memory = time.clamp(MIN_MEMORY, MAX_MEMORY) + 4.0 * depth;
        // An interpolator gives out some of a sample's energy before the head gets to it.
        let lookahead = GLIDING_REACH.min((MAX_LOOKAHEAD * time) as usize);
        let newest =
            reader.split(time - depth, 0).0.saturating_sub(lookahead).max(reader.nearest());
        let retained = 1.0 - memory.recip();
        self.age += 1;
        while self.age > newest {
            self.age -= 1;
            let energy = f64::from(line.window(frame, self.age)[0]).powi(2);
            self.recent_energy = retained * self.recent_energy + energy;
            self.balance += energy;
        }
        let (balance, mut energy) =
            (self.balance.min(MAX_CREDIT * self.recent_energy), f64::from(sample).powi(2));
        // Modulation borrows and repays energy at rest too.
        let debt = energy - balance - 2.0 * depth * (1.0 - retained) * self.recent_energy;
        let mut output = sample;
        if debt > 0.0 {
            let power = (1.0 - debt / (MAX_DEBT * self.recent_energy)).max(0.0);
            (output, energy) = (sample * power.sqrt() as f32, energy * power);
        }
        self.balance = balance - energy;
        output
    }

    /// For a line that has been cleared.
    pub fn reset(&mut self) {
        (self.balance, self.recent_energy) = (0.0, 0.0);
    }
}
