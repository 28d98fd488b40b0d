//! Reads a line at a time that is new for each sample, while a param moves it.

use std::sync::LazyLock;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16, f64x8};
use velour_core::circuit::{GLIDING_REACH, Leeway};
use velour_core::contract::{LANES, Line};
use velour_core::rate::SampleRate;

use super::interpolation::sinc_taps;
use super::moving_tap::{LaneReads, lagrange};

/// The time constant of each of the two poles that round a time's corners.
const CORNER_S: f64 = 0.00025;
/// Nearer than this, a rounded number has caught up.
const CAUGHT_UP: f64 = 1e-6;
/// A straight line between two of so many fractions errs by −98 dB.
const PHASES: usize = 256;

type SincRow = [[f32; LANES]; 2 * GLIDING_REACH / LANES];

/// Flat up to 0.45 of the rate, so that a tail keeps its treble through many trips.
static SINC: LazyLock<Vec<SincRow>> = LazyLock::new(|| {
    let row = |phase: usize| {
        let taps = sinc_taps(GLIDING_REACH, phase as f64 / PHASES as f64);
        std::array::from_fn(|vector| taps.as_chunks().0[vector])
    };
    (0..=PHASES).map(row).collect()
});

/// The numbers that are rounded side by side.
pub const GROUP: usize = 8;

/// Follows some numbers, each with its corners rounded.
#[derive(Clone, Copy)]
pub struct Rounded {
    poles: [[f64; GROUP]; 2],
    share: f64,
}

impl Rounded {
    /// For delays' times, whose sudden change of speed would be a click.
    pub fn times(samples: [f64; GROUP], rate: SampleRate) -> Self {
        Self::new(samples, CORNER_S, rate)
    }

    pub fn new(numbers: [f64; GROUP], seconds: f64, rate: SampleRate) -> Self {
        Self { poles: [numbers; 2], share: (seconds * rate.hertz()).max(1.0).recip() }
    }

    /// Also gives how fast they move, per sample.
    #[inline(always)]
    pub fn follow<S: Simd>(&mut self, simd: S, numbers: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
        let (first, second) =
            (f64x8::from_slice(simd, &self.poles[0]), f64x8::from_slice(simd, &self.poles[1]));
        let speeds = (first - second) * self.share;
        (numbers - first).mul_add(self.share, first).store_slice(&mut self.poles[0]);
        (second + speeds).store_slice(&mut self.poles[1]);
        ((numbers - second).abs().simd_lt(CAUGHT_UP).select(numbers, second + speeds), speeds)
    }
}

/// The part of one line that may be read.
#[derive(Clone, Copy)]
pub struct LineReader {
    nearest: usize,
    longest: f64,
    sinc: &'static [SincRow],
}

impl LineReader {
    pub fn new(leeway: &Leeway, channel: usize) -> Self {
        let longest = (leeway.oldest[channel] - GLIDING_REACH - 1) as f64;
        Self { nearest: leeway.nearest, longest, sinc: &SINC }
    }

    /// The age of the newest sample that may be read.
    pub fn nearest(self) -> usize {
        self.nearest
    }

    /// `time` within the line, as whole samples that leave room for `newer` more, and the rest.
    #[inline(always)]
    pub fn split(self, time: f64, newer: usize) -> (usize, f32) {
        let time = time.min(self.longest).max(self.nearest as f64);
        // A line is far shorter than 2³¹, and signed conversions are quicker.
        let whole = (time as i32).max((self.nearest + newer) as i32);
        (whole as usize, (time - f64::from(whole)) as f32)
    }

    /// With the best kernel that there is room for. All agree at whole samples, where they meet.
    #[inline(always)]
    pub fn best<S: Simd>(self, simd: S, line: Line<'_>, frame: usize, time: f64) -> f32 {
        let (whole, fraction) = self.split(time, 0);
        match whole - self.nearest {
            _ if fraction == 0.0 => line.window(frame, whole)[0],
            0 => self.linear(line, frame, time),
            newer if newer + 1 < GLIDING_REACH => self.cubic(line, frame, time),
            _ => {
                let position = fraction * PHASES as f32;
                let phase = (position as usize).min(PHASES - 1);
                let samples = line.window(frame, whole + GLIDING_REACH).as_chunks().0;
                let mut sum = f32x16::splat(simd, 0.0);
                for ((below, above), samples) in
                    self.sinc[phase].iter().zip(&self.sinc[phase + 1]).zip(samples)
                {
                    let (below, above) =
                        (f32x16::load_array_ref(simd, below), f32x16::load_array_ref(simd, above));
                    let taps = (above - below).mul_add(position - phase as f32, below);
                    sum = taps.mul_add(f32x16::load_array_ref(simd, samples), sum);
                }
                sum.reduce_sum()
            }
        }
    }

    #[inline(always)]
    pub fn linear(self, line: Line<'_>, frame: usize, time: f64) -> f32 {
        let (whole, x) = self.split(time, 0);
        let &[older, newer, ..] = line.window(frame, whole + 1);
        newer + x * (older - newer)
    }

    /// The cubic for `lanes` frames from `first_frame` on, as [`Self::split`] would place them.
    #[inline(always)]
    pub fn cubics<S: Simd>(
        self,
        simd: S,
        line: Line<'_>,
        first_frame: usize,
        lanes: usize,
        times: &[f64; LANES],
    ) -> f32x16<S> {
        let (nearest, (whole, _)) = (self.nearest as f64, self.split(times[0], 1));
        let (mut steps, mut fractions) = ([0.0; LANES], [0.0; LANES]);
        for lane in 0..LANES {
            let time = if times[lane] < self.longest { times[lane] } else { self.longest };
            let time = if time > nearest { time } else { nearest };
            let below = if time > nearest + 1.0 { time.floor() } else { nearest + 1.0 };
            (steps[lane], fractions[lane]) = ((below - whole as f64) as f32, (time - below) as f32);
        }
        let steps = f32x16::from_slice(simd, &steps).to_int();
        let places = LaneReads { line, first_frame, lanes, whole: whole as isize, steps };
        lagrange(places.gather(simd, 2), f32x16::from_slice(simd, &fractions))
    }

    #[inline(always)]
    fn cubic(self, line: Line<'_>, frame: usize, time: f64) -> f32 {
        let (whole, x) = self.split(time, 1);
        let &[oldest, older, newer, newest, ..] = line.window(frame, whole + 2);
        let curve = 0.5 * (older + newest) - newer;
        let twist = (oldest - newest) * (1.0 / 6.0) + 0.5 * (newer - older);
        newer + x * (older - newer - curve - twist + x * (curve + x * twist))
    }
}
