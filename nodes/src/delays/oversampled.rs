//! Band-limited interpolation at a time that is new for each sample, vectorised along time.
//!
//! A windowed sinc with fixed taps gives the line halfway between its samples. At twice the rate,
//! a short Lagrange polynomial is enough for the rest: it errs by −100 dB at a fifth of the rate.
//! A sinc at each sample's own fraction would need a table and a horizontal sum.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16, i32x16};
use velour_core::contract::{LANES, Line};

use super::gather::{LaneReads, SampleWindow, is_wide};
use super::interpolation::sinc_taps;
use super::read_times::ReadTimes;

/// The polynomial reaches this far to each side of the nearest sample.
const RADIUS: usize = 2;
/// The longest stretch of a line that is oversampled at a time.
const MAX_STRETCH: usize = 24 * LANES;
/// So many vectors are filtered together, and share their loads.
const GROUP: usize = 3;

/// Flat up to 0.41 of the rate.
pub static SHORT_SINC: LazyLock<HalfBand<2>> = LazyLock::new(HalfBand::new);
/// Flat up to 0.44 of the rate, so that a tail keeps its treble through many trips.
pub static LONG_SINC: LazyLock<HalfBand<3>> = LazyLock::new(HalfBand::new);

type Stretch = [[f32; LANES]; MAX_STRETCH / LANES + GROUP + 2];

/// A stretch of a line at twice its rate.
#[repr(align(64))]
#[derive(Default)]
pub struct Oversampled {
    wholes: Stretch,
    /// Each is half a sample newer than that of `wholes`.
    halves: Stretch,
}

/// Part of [`Oversampled`], whose first sample has `age` at frame 0.
#[derive(Clone, Copy)]
struct OversampledPhase<'a> {
    samples: &'a Stretch,
    age: isize,
}

impl<'a> SampleWindow<'a> for OversampledPhase<'a> {
    #[inline(always)]
    fn window(self, frame: usize, age: isize) -> &'a [f32] {
        &self.samples.as_flattened()[(self.age - age + frame as isize) as usize..][..2 * LANES]
    }
}

/// The taps of a delay by half a sample, oldest first.
pub struct HalfBand<const VECTORS: usize>([[f32; LANES]; VECTORS]);

impl<const VECTORS: usize> HalfBand<VECTORS> {
    /// How many samples it reads that are newer than the whole part of a time.
    pub const LOOKAHEAD: usize = Self::HALF + RADIUS - 1;
    const HALF: usize = VECTORS * LANES / 2;

    fn new() -> Self {
        let mut taps = [[0.0; LANES]; VECTORS];
        sinc_taps(0.5, taps.as_flattened_mut());
        Self(taps)
    }

    /// `ages` is the range of the times' whole parts.
    #[inline(always)]
    pub fn read<S: Simd>(
        &self,
        simd: S,
        line: Line<'_>,
        (times, ages): (&ReadTimes, RangeInclusive<i32>),
        buffer: &mut Oversampled,
        output: &mut [[f32; LANES]],
    ) {
        // The nearest sample can be one older than the whole part.
        let age = *ages.end() as usize + 1 + RADIUS;
        let length = age - *ages.start() as usize + times.frames + RADIUS;
        if length > MAX_STRETCH {
            return self.read_apart(simd, line, times, buffer, output);
        }
        self.oversample(simd, line, [0, age, length], buffer);
        for (index, output) in output.iter_mut().enumerate() {
            let (reads, rest) = times.split(simd, index * LANES, 0.5, 0);
            buffer.interpolate(simd, age, &reads, rest).store_array(output);
        }
    }

    /// The same for times that are far apart, with as many lanes at a time as the buffer allows.
    #[inline(always)]
    fn read_apart<S: Simd>(
        &self,
        simd: S,
        line: Line<'_>,
        times: &ReadTimes,
        buffer: &mut Oversampled,
        output: &mut [[f32; LANES]],
    ) {
        const MAX_SPREAD: i32 = (MAX_STRETCH - LANES - 2 * RADIUS) as i32;
        for (index, output) in output.iter_mut().enumerate() {
            let (reads, rest) = times.split(simd, index * LANES, 0.5, 0);
            let (mut left, mut samples) = (reads.steps, rest);
            while let most @ 0.. = left.reduce_max() {
                let is_taken = left.simd_ge((most - MAX_SPREAD).max(0));
                let steps = is_taken.select(left, i32x16::splat(simd, most));
                let age = most as usize + RADIUS;
                let length = age - steps.reduce_min() as usize + LANES + RADIUS;
                self.oversample(simd, line, [reads.first_frame, age, length], buffer);
                let own = LaneReads { first_frame: 0, steps, ..reads };
                samples = is_taken.select(buffer.interpolate(simd, age, &own, rest), samples);
                left = is_taken.select(i32x16::splat(simd, -1), left);
            }
            samples.store_array(output);
        }
    }

    /// `length` samples, from the one that has `age` at `frame`.
    #[inline(always)]
    fn oversample<S: Simd>(
        &self,
        simd: S,
        line: Line<'_>,
        [frame, age, length]: [usize; 3],
        buffer: &mut Oversampled,
    ) {
        let (mut done, vectors) = (0, length.div_ceil(LANES));
        while done < vectors {
            let samples = line.wide_window(frame + done * LANES, age + Self::HALF - 1);
            done += match vectors - done {
                1 => self.filter::<S, 1>(simd, samples, done, buffer),
                _ => self.filter::<S, GROUP>(simd, samples, done, buffer),
            };
        }
    }

    /// Fills `N` vectors from `first` on, and gives that number. A sum's order does not depend on it.
    #[inline(always)]
    fn filter<S: Simd, const N: usize>(
        &self,
        simd: S,
        samples: &[f32; 8 * LANES],
        first: usize,
        buffer: &mut Oversampled,
    ) -> usize {
        // Where there are registers for them, more sums hide the latency of each.
        let (chains, zero) = (if is_wide::<S>() { VECTORS } else { 1 }, f32x16::splat(simd, 0.0));
        let mut sums = [[zero; VECTORS]; N];
        for tap in 0..LANES {
            for vector in 0..VECTORS {
                for (index, sums) in sums.iter_mut().enumerate() {
                    let samples = &samples[(index + vector) * LANES + tap..][..LANES];
                    let sum = &mut sums[vector % chains];
                    *sum = f32x16::from_slice(simd, samples).mul_add(self.0[vector][tap], *sum);
                }
            }
        }
        let (wholes, halves) = (&mut buffer.wholes[first..][..N], &mut buffer.halves[first..][..N]);
        for index in 0..N {
            let mut total = sums[index][0];
            for &sum in &sums[index][1..chains] {
                total += sum;
            }
            total.store_array(&mut halves[index]);
            wholes[index].copy_from_slice(&samples[index * LANES + Self::HALF - 1..][..LANES]);
        }
        N
    }
}

impl Oversampled {
    /// Its first sample has `age` at frame 0. The times are `rest` − 0.5 older than `reads`.
    #[inline(always)]
    fn interpolate<S: Simd>(
        &self,
        simd: S,
        age: usize,
        reads: &LaneReads<S>,
        rest: f32x16<S>,
    ) -> f32x16<S> {
        let age = age as isize;
        let [older_4, older_2, middle, newer_2, newer_4] =
            reads.gather_moving(simd, OversampledPhase { samples: &self.wholes, age }, RADIUS);
        let [older_3, older_1, newer_1, newer_3] =
            reads.gather_moving(simd, OversampledPhase { samples: &self.halves, age }, RADIUS);
        // Stirling's formula in half samples, with the central differences written out.
        let (x, twice) = (rest.mul_add(2.0, -1.0), middle + middle);
        let even = [
            older_1 + newer_1 - twice,
            older_2 + newer_2 - twice,
            older_3 + newer_3 - twice,
            older_4 + newer_4 - twice,
        ];
        let odd = [older_1 - newer_1, older_2 - newer_2, older_3 - newer_3, older_4 - newer_4];
        let first = x.mul_add(even[0], odd[0]);
        let second =
            (x * 0.5).mul_add(even[0].mul_add(-4.0, even[1]), odd[0].mul_add(-2.0, odd[1]));
        let third = (x * (1.0 / 3.0)).mul_add(
            even[0].mul_add(15.0, even[1].mul_add(-6.0, even[2])),
            odd[0].mul_add(5.0, odd[1].mul_add(-4.0, odd[2])),
        );
        let fourth = (x * 0.25).mul_add(
            even[0].mul_add(-56.0, even[1].mul_add(28.0, even[2].mul_add(-8.0, even[3]))),
            odd[0].mul_add(-14.0, odd[1].mul_add(14.0, odd[2].mul_add(-6.0, odd[3]))),
        );
        let square = x * x;
        let sum = square.mul_add(1.0 / 42.0, -9.0 / 42.0).mul_add(fourth, third);
        let sum = square.mul_add(1.0 / 20.0, -4.0 / 20.0).mul_add(sum, second);
        let sum = square.mul_add(1.0 / 6.0, -1.0 / 6.0).mul_add(sum, first);
        (x * 0.5).mul_add(sum, middle)
    }
}
